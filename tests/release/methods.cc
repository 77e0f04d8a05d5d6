// This file is frozen; see README.md.
#include <lobatto/driver/time_stepping.h>
#include <lobatto/fekete/fekete_solver.h>
#include <lobatto/hps/hps_solver.h>
#include <lobatto/ldg/ldg_solver.h>
#include <lobatto/sem/sem_solver.h>
#include <lobatto/semistructured/semistructured_solver.h>
#include <lobatto/spectral/spectral_solver.h>

#include "release.h"

namespace user
{
  namespace
  {
    double
    wave(const Point &x)
    {
      return std::exp(x[0]) * std::sin(2 * x[1]);
    }

    Field
    wave_times(const double factor)
    {
      return [factor](const Point &x) { return factor * wave(x); };
    }

    /// The problem -div(2 grad u) + u = f on [0, 1.5] x [0, 1], with a side of each kind, whose
    /// solution is the wave times the amplitude.
    Problem
    plate(const unsigned int refinements, const double amplitude = 1)
    {
      Problem problem;
      problem.domain             = {{}, Shape::box, {0, 0}, {1.5, 1}, {3, 2, 1}};
      problem.domain.refinements = refinements;
      problem.mesh               = make_mesh(2, problem.domain);
      problem.equation   = {{2.}, {}, 1., {}, wave_times(7 * amplitude), wave_times(amplitude)};
      problem.boundaries = {{"default", {BoundaryType::dirichlet, wave_times(amplitude)}},
                            {"left", {BoundaryType::neumann, wave_times(-2 * amplitude)}},
                            {"right", {BoundaryType::robin, wave_times(5 * amplitude), 3.}}};
      return problem;
    }

    /// The tolerance bounds errors in u. Fluxes, which are derivatives, get a hundred times as
    /// much.
    void
    expect_the_wave(const Problem &problem, const Result &result, const double tolerance)
    {
      const Quantities quantities = compute_quantities(problem, *result.solution);
      const double     along_x    = std::exp(1.5) - 1;
      const double     along_y    = (1 - std::cos(2.)) / 2;
      EXPECT_TRUE(result.convergence.converged);
      EXPECT_LT(quantities.error.value().l2, tolerance);
      EXPECT_NEAR(quantities.measure, 1.5, 1e-11);
      EXPECT_NEAR(quantities.integral, along_x * along_y, tolerance);
      EXPECT_NEAR(
        quantities.boundary_flux.at("right"), 2 * std::exp(1.5) * along_y, 100 * tolerance);
      EXPECT_NEAR(quantities.boundary_flux.at("bottom"), -4 * along_x, 100 * tolerance);
      EXPECT_NEAR(probe(*result.solution, {{0.3, 0.6}}).at(0), wave({0.3, 0.6}), tolerance);
    }

    /// Integrates u and du/dx by a user's own loop over the cells of the solution.
    void
    expect_integrals_over_cells(const Solution &solution, const double tolerance)
    {
      std::array<double, 2> integrals = {};
      for (std::size_t c = 0; c < solution.n_cells(); ++c)
        {
          const SolutionCell    cell = solution.cell(c);
          const ReferencePoints rule = cell_quadrature(cell.shape, cell.degree + 2);
          Samples               samples;
          solution.evaluator(cell.shape, rule, Sampled::gradients)(c, samples);
          for (std::size_t q = 0; q < rule.points.size(); ++q)
            {
              const double weight = rule.weights[q] * samples.jacobians[q].determinant();
              integrals[0] += weight * samples.values[q];
              integrals[1] += weight * samples.gradients[q][0];
            }
        }
      parallel::sum(integrals, solution.communicator());
      for (const double integral : integrals)
        EXPECT_NEAR(integral, (std::exp(1.5) - 1) * (1 - std::cos(2.)) / 2, 2 * tolerance);
    }

    void
    expect_a_working_method(Solver            &solver,
                            const unsigned int degree,
                            const unsigned int refinements,
                            const double       tolerance)
    {
      const Settings settings{degree, 1e-12};
      const Problem  problem = plate(refinements);
      const Result   first   = solver.run(problem, settings);
      EXPECT_EQ(first.degree, degree);

      // The separate steps take new data without a new set-up. The history supplies all the source.
      solver.admit(problem, settings, MPI_COMM_WORLD);
      solver.make_mesh(problem, settings, MPI_COMM_WORLD);
      solver.set_up(problem, settings);
      solver.set_right_hand_side(problem, {});
      const std::shared_ptr<const Solution> earlier = solver.solve(settings).solution;

      Problem halved         = plate(refinements, -0.5);
      halved.mesh            = problem.mesh;
      halved.equation.source = 0.;
      solver.set_right_hand_side(halved, {0, {{-4.5, earlier}, {1, earlier}}});
      EXPECT_LT(l2_error(halved, *solver.solve(settings).solution), tolerance);

      // The first solution has outlived those solves.
      expect_the_wave(problem, first, tolerance);
      expect_integrals_over_cells(*first.solution, tolerance);

      // The wave is a steady state, so time stepping keeps it.
      const TimeOptions time{0.3, 3, TimeOptions::Scheme::bdf2, wave_times(1)};
      expect_the_wave(problem, step_in_time(solver, problem, settings, time), tolerance);
    }
  } // namespace

  TEST(BuiltInMethods, Fekete)
  {
    FeketeSolver solver({FeketeOptions::Solver::vertex_star});
    expect_a_working_method(solver, 10, 0, 1e-8);
  }

  TEST(BuiltInMethods, Hps)
  {
    HpsSolver solver;
    solver.options.threads = 1;
    expect_a_working_method(solver, 10, 0, 1e-8);
  }

  TEST(BuiltInMethods, Ldg)
  {
    LDGSolver solver({ldg::Coarsening::flux, ldg::Hierarchy::p});
    expect_a_working_method(solver, 8, 1, 1e-8);
  }

  TEST(BuiltInMethods, Sem)
  {
    SemSolver solver({SemOptions::Preconditioner::finite_difference});
    expect_a_working_method(solver, 10, 0, 1e-8);
  }

  TEST(BuiltInMethods, Semistructured)
  {
    SemistructuredSolver solver({SemistructuredOptions::Smoother::zebra});
    expect_a_working_method(solver, 1, 5, 2e-3);
  }

  TEST(BuiltInMethods, Spectral)
  {
    SpectralSolver solver({spectral::Algorithm::diagonalization, {}, {}, 1});
    expect_a_working_method(solver, 20, 0, 1e-8);
  }

  TEST(BuiltInMethods, AnHpsSolutionIsAFieldOfTheNextProblem)
  {
    const Settings settings{12};
    Problem        problem = plate(0);
    HpsSolver      solver;
    const auto     u = solver.run(problem, settings).solution;

    // The wave equals its own derivative along x. With u as the reaction, the source is 6 u + u^2.
    const Field value         = HpsSolver::as_field(u);
    const Field slope         = HpsSolver::as_field(u, 0);
    problem.equation.reaction = value;
    problem.equation.source = [value, slope](const Point &x) { return (6 + value(x)) * slope(x); };
    solver.set_up(problem, settings);
    solver.set_right_hand_side(problem, {});
    expect_the_wave(problem, solver.solve(settings), 1e-8);
  }

  TEST(BuiltInMethods, ThePoissonSolverWorksOnCoefficients)
  {
    // The problem is -2 u_xx - 3 u_yy + 4 u = f, with u = 0 on the sides of the unit square.
    const auto mode = [](const Point &x) { return std::sin(pi * x[0]) * std::sin(pi * x[1]); };
    const spectral::Space   space(2, Domain(), {24});
    const spectral::Poisson poisson(
      space, {{2, 3, 1}, 4}, {spectral::Algorithm::adi, 1e-13, false, {1}});
    const spectral::Tensor u         = poisson.solve({space.expand(mode)});
    const double           amplitude = 1 / (5 * pi * pi + 4);
    EXPECT_NEAR(space.evaluate(u, {0.3, 0.6}), amplitude * mode({0.3, 0.6}), 1e-12);
    EXPECT_NEAR(space.integral(u), amplitude * 4 / (pi * pi), 1e-12);
  }
} // namespace user
