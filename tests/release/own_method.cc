// This file is frozen; see README.md.
//
// A user's own method: collocation at the Lobatto points of one interval, for -(A u')' + c u = f
// with Dirichlet ends. It overrides only what release 0.1.0 requires, besides declare_parameters().
#include <lobatto/driver/command_line.h>
#include <lobatto/driver/driver.h>
#include <lobatto/numerics/polynomials.h>
#include <lobatto/output/picture.h>
#include <lobatto/output/vtu.h>
#include <lobatto/problem/parameter_list.h>

#include <sstream>

#include "release.h"

namespace user
{
  namespace
  {
    /// One polynomial on one cell, which the first rank owns.
    class Polynomial : public Solution
    {
    public:
      unsigned int
      dimension() const override
      {
        return 1;
      }

      MPI_Comm
      communicator() const override
      {
        return ranks;
      }

      std::size_t
      n_cells() const override
      {
        return parallel::rank(ranks) == 0 ? 1 : 0;
      }

      SolutionCell
      cell(const std::size_t index) const override
      {
        const auto degree = static_cast<unsigned int>(nodes.size() - 1);
        return {CellShape::line, degree, false, 0, mesh->cells[index].boundaries};
      }

      CellEvaluator
      evaluator(CellShape /*shape*/,
                const ReferencePoints &points,
                const Sampled          sampled) const override
      {
        return
          [this, sampled, reference = points.points](const std::size_t index, Samples &samples) {
            const std::size_t n = reference.size();
            samples             = {std::vector<Point>(n), std::vector<Jacobian>(n), {}, {}};
            mesh->map(index, reference, samples.positions, samples.jacobians);
            for (std::size_t i = 0; i < n && sampled != Sampled::geometry; ++i)
              {
                const std::array at = {reference[i][0]};
                samples.values.push_back(multiply(lagrange_values(nodes, at), values)(0, 0));
                if (sampled == Sampled::gradients)
                  samples.gradients.push_back(samples.jacobians[i].gradient(
                    Point(multiply(lagrange_derivatives(nodes, at), values)(0, 0))));
              }
          };
      }

      std::shared_ptr<const CoarseMesh> mesh;
      MPI_Comm                          ranks = MPI_COMM_NULL;
      std::vector<double>               nodes;
      Matrix                            values;
    };

    class Collocation : public Solver
    {
    public:
      void
      declare_parameters(ParameterList &parameters) override
      {
        parameters.add_parameter(
          "Collocation/Extra nodes", extra_nodes, "Beyond Degree + 1.", 0, 99);
      }

      void
      check(const Problem &problem, const Settings & /*settings*/) const override
      {
        if (problem.dimension != 1 || problem.mesh->cells.size() != 1)
          throw InputError("Mesh", "collocation needs one interval");
      }

      double
      memory_needed(const Problem & /*problem*/, const Settings & /*settings*/) const override
      {
        return 1e6;
      }

      void
      make_mesh(const Problem &problem, const Settings &settings, MPI_Comm communicator) override
      {
        blank.mesh  = problem.mesh;
        blank.ranks = communicator;
        blank.nodes = gauss_lobatto(settings.degree.value_or(16) + 1 + extra_nodes).points;
        reference   = tensor_product({Rule1D{blank.nodes, {}}});
        positions.resize(blank.nodes.size());
        problem.mesh->map(0, reference.points, positions, {});
      }

      void
      set_up(const Problem &problem, const Settings & /*settings*/) override
      {
        const Equation    equation = problem.equations().at(0);
        const std::size_t n        = positions.size();
        const double      length   = norm(positions.back() - positions.front());
        const Matrix      slopes   = lagrange_derivatives(blank.nodes, blank.nodes);
        Matrix            flux(n, n);
        for (std::size_t i = 0; i < n; ++i)
          for (std::size_t j = 0; j < n; ++j)
            flux(i, j) = -equation.diffusion[0](positions[i]) * slopes(i, j) / (length * length);
        Matrix matrix = multiply(slopes, flux);
        for (std::size_t i = 0; i < n; ++i)
          matrix(i, i) += equation.reaction(positions[i]);
        for (const std::size_t end : {std::size_t(0), n - 1})
          for (std::size_t j = 0; j < n; ++j)
            matrix(end, j) = end == j ? 1 : 0;
        factors = LU(matrix);
        ++n_set_ups;
      }

      void
      set_right_hand_side(const Problem &problem, const Load &load) override
      {
        const std::size_t n      = positions.size();
        const Field       source = problem.equations().at(0).source;
        rhs                      = Matrix(n, 1);
        for (std::size_t i = 0; i < n; ++i)
          rhs(i, 0) = source(positions[i], {}, load.time);

        // The history holds solutions of this very solver, so the cast cannot fail.
        for (const auto &[weight, solution] : load.history)
          for (std::size_t i = 0; i < n; ++i)
            rhs(i, 0) += weight * dynamic_cast<const Polynomial &>(*solution).values(i, 0);

        const std::vector<BoundaryCondition> conditions = problem.conditions();
        for (const unsigned int face : {0, 1})
          rhs(face * (n - 1), 0) =
            conditions.at(blank.mesh->cells[0].boundaries[face])
              .value(positions[face * (n - 1)], Point(2. * face - 1), load.time);
      }

      Result
      solve(const Settings & /*settings*/) override
      {
        const auto solution = std::make_shared<Polynomial>(blank);
        solution->values    = factors.solve(rhs);
        return {solution, {true}, solution->cell(0).degree, 1, positions.size()};
      }

      unsigned int n_set_ups = 0;

    private:
      unsigned int       extra_nodes = 0;
      Polynomial         blank;
      ReferencePoints    reference;
      std::vector<Point> positions;
      LU                 factors;
      Matrix             rhs;
    };

    /// The problem -(2 u')' + 3 u = exp(x) on [0, 2], whose solution is exp(x).
    Problem
    exponential()
    {
      const auto exact = [](const Point &x) { return std::exp(x[0]); };
      Problem    problem;
      problem.dimension           = 1;
      problem.domain.upper_corner = Point(2);
      problem.mesh                = make_mesh(1, problem.domain);
      problem.equation            = {{2.}, {}, 3., {}, exact, Field(exact)};
      problem.boundaries["left"]  = {BoundaryType::dirichlet, 1.};
      problem.boundaries["right"] = {BoundaryType::dirichlet, std::exp(2.)};
      return problem;
    }
  } // namespace

  TEST(OwnMethod, GetsQuantitiesProbesAndFiles)
  {
    const Problem    problem    = exponential();
    const Result     result     = Collocation().run(problem, {16});
    const Quantities quantities = compute_quantities(problem, *result.solution);
    EXPECT_EQ(result.dofs, 17U);
    EXPECT_NEAR(quantities.measure, 2, 1e-13);
    EXPECT_NEAR(quantities.integral, std::exp(2.) - 1, 1e-11);
    EXPECT_LT(quantities.error.value().h1, 1e-10);
    EXPECT_NEAR(quantities.boundary_flux.at("left"), -2, 1e-9);
    EXPECT_NEAR(quantities.boundary_flux.at("right"), 2 * std::exp(2.), 1e-9);
    EXPECT_NEAR(probe(*result.solution, {Point(0.7)}).at(0), std::exp(0.7), 1e-11);

    const std::filesystem::path folder = output_folder / "own_files";
    parallel::collectively(MPI_COMM_WORLD, [&] {
      if (!is_first_rank())
        return;
      remove_all(folder);
      create_directories(folder);
    });
    const std::filesystem::path vtu = write_vtu(folder / "u", problem, *result.solution);
    write_picture(folder / "u.png", *result.solution, "A title");
    if (is_first_rank())
      {
        EXPECT_GT(file_size(vtu), 0U);
        EXPECT_GT(file_size(folder / "u.png"), 0U);
      }
  }

  TEST(OwnMethod, HasItsErrorsMeasured)
  {
    // Against exp(x) + x the error is x, whose norms on [0, 2] are known.
    Problem      problem            = exponential();
    const Result result             = Collocation().run(problem, {16});
    problem.equation.exact_solution = [](const Point &x) { return std::exp(x[0]) + x[0]; };
    const Errors error              = compute_quantities(problem, *result.solution).error.value();
    EXPECT_NEAR(error.l2, std::sqrt(8. / 3), 1e-10);
    EXPECT_NEAR(error.h1, std::sqrt(14. / 3), 1e-7);
    EXPECT_NEAR(error.max, 2, 1e-6);
  }

  TEST(OwnMethod, StepsInTime)
  {
    // Each backward Euler step of length k divides the mode sin(pi x) by 1 + k pi^2.
    Problem problem;
    problem.dimension = 1;
    problem.mesh      = make_mesh(1, problem.domain);
    const Field mode  = [](const Point &x) { return std::sin(pi * x[0]); };

    Collocation           solver;
    unsigned int          n_calls = 0;
    const TransientResult result =
      step_in_time(solver,
                   problem,
                   {18},
                   {0.2, 4, TimeOptions::Scheme::backward_euler, mode},
                   [&](const unsigned int step, const double time, const Solution &u) {
                     EXPECT_EQ(step, n_calls++);
                     EXPECT_NEAR(time, 0.05 * step, 1e-15);
                     EXPECT_NEAR(compute_quantities(problem, u, time).integral,
                                 2 / pi / std::pow(1 + 0.05 * pi * pi, step),
                                 1e-11);
                   });
    EXPECT_EQ(n_calls, 5U);
    EXPECT_EQ(solver.n_set_ups, 1U);
    EXPECT_NEAR(result.time, 0.2, 1e-15);

    // BDF2 converges to exp(-pi^2 t) sin(pi x) with second order.
    problem.equation.exact_solution = [](const Point &x, const double t) {
      return std::exp(-pi * pi * t) * std::sin(pi * x[0]);
    };
    const auto error = [&](const unsigned int steps) {
      const TimeOptions options{0.5, steps, TimeOptions::Scheme::bdf2, mode};
      return l2_error(problem, *step_in_time(solver, problem, {18}, options).solution, 0.5);
    };
    const double coarse = error(100);
    EXPECT_LT(coarse, 1e-4);
    EXPECT_NEAR(coarse / error(200), 4, 0.2);
  }

  TEST(OwnMethod, IsSparedWhatItDoesNotKnow)
  {
    Problem cut                   = exponential();
    cut.geometry.domain_level_set = [](const Point &x) { return x[0] - 1; };
    EXPECT_THROW(Collocation().run(cut, {}), InputError);

    Problem system = exponential();
    system.further_components.emplace_back();
    EXPECT_THROW(Collocation().run(system, {}), InputError);

    Problem square;
    square.mesh = make_mesh(2, square.domain);
    try
      {
        Collocation().admit(square, {}, MPI_COMM_WORLD);
        ADD_FAILURE() << "The square was not refused.";
      }
    catch (const InputError &error)
      {
        EXPECT_EQ(error.key(), "Mesh");
        EXPECT_EQ(error.cause(), "collocation needs one interval");
      }
  }

  TEST(OwnMethod, RunsFromAParameterFile)
  {
    Methods methods = built_in_methods();
    methods.push_back(method<Collocation>("collocation"));
    const std::filesystem::path name = case_folder / "own_method.prm";

    ParameterFile file(name);
    file.set("Collocation/Extra nodes=6");
    Case job(file, methods);
    job.output.directory.clear();
    std::ostringstream log;
    Driver             driver(std::move(job), log);
    const RunRecord   &record = driver.run();
    EXPECT_EQ(record.method, "collocation");
    EXPECT_EQ(record.dofs, 17U);
    EXPECT_NEAR(record.probes.at(0).value, 2 * std::exp(0.5), 1e-10);
    EXPECT_NEAR(probe(*driver.solution(), {Point(0.25)}).at(0), 2 * std::exp(0.25), 1e-10);

    const std::string folder = output_folder / "own_method";
    EXPECT_EQ(run_command_line({name, "--output", folder}, methods, log, log), 0) << log.str();
    EXPECT_EQ(run_command_line({name, "--output", folder}, built_in_methods(), log, log), 2);
  }
} // namespace user
