#include <lobatto/base/parallel.h>
#include <lobatto/output/quantities.h>
#include <lobatto/spectral/spectral_solver.h>

#include <gtest/gtest.h>

#include <algorithm>
#include <numbers>

#include "problems.h"
#include "support/refusal.h"

namespace lobatto::spectral
{
  namespace
  {
    using std::numbers::pi;
    using test::is_refused;

    Result
    solve(const Problem                    &problem,
          const std::optional<unsigned int> degree,
          const SpectralOptions            &options   = {},
          const double                      tolerance = 1e-13)
    {
      return SpectralSolver(options).run(problem, {.degree = degree, .tolerance = tolerance});
    }

    bool
    warns(const Result &result, const std::string &words = "not resolved")
    {
      return std::ranges::any_of(result.notes, [&](const std::string &note) {
        return note.find(words) != std::string::npos;
      });
    }

    TEST(ParallelSpectral, ErrorsFluxesAndProbesOnEveryShape)
    {
      for (const auto &[dimension, domain] : shapes)
        {
          SCOPED_TRACE(std::to_string(dimension) + "D, shape " +
                       std::to_string(static_cast<int>(domain.shape)));
          // Its Laplacian is 2, so the fluxes add up to twice the volume.
          const Problem problem = manufactured(
            dimension, domain, dimension == 1 ? "x^2 + x" : "x^2 + y*z + z + exp(x)*sin(y + 1)");
          const Result result =
            solve(problem, 22, {.solver = dimension == 2 ? Algorithm::automatic : Algorithm::adi});
          const Quantities quantities = compute_quantities(problem, *result.solution);
          EXPECT_FALSE(warns(result));
          EXPECT_LT(quantities.error->max, 1e-12);
          EXPECT_LT(quantities.error->h1, 1e-11);

          const double r      = domain.radius;
          const double volume = domain.shape == Shape::box ? (dimension == 3 ? 1.5 : 2)
                                : domain.shape == Shape::ball
                                  ? 4 * pi * r * r * r / 3
                                  : pi * r * r * (dimension == 3 ? domain.height : 1);
          double       flux   = 0;
          for (const auto &[name, own] : quantities.boundary_flux)
            flux += own;
          EXPECT_NEAR(quantities.measure, volume, 1e-13);
          EXPECT_NEAR(flux, 2 * volume, 1e-10);
          if (domain.shape == Shape::box)
            continue;

          // The harmonic part has its value at the centre as its mean.
          EXPECT_NEAR(quantities.integral,
                      volume * (std::sin(1) + r * r / (domain.shape == Shape::ball ? 5 : 4)),
                      1e-12);
          const double              z      = dimension == 3 ? 1 : 0;
          const std::vector<Point>  points = {{0, 0, 0},
                                              {0, 0, 0.3 * z},
                                              {0, 0, -1.25 * z},
                                              {1e-5, -2e-5, 0.9 * z},
                                              {-1e-9, 1e-9, 1e-9 * z},
                                              {0.3, -0.4, 0.2 * z},
                                              {0, r, 0}};
          const std::vector<double> values = probe(*result.solution, points);
          for (std::size_t i = 0; i < points.size(); ++i)
            EXPECT_NEAR(values[i], (*problem.equation.exact_solution)(points[i]), 1e-12) << i;
        }
    }

    TEST(Spectral, GradientsAreRightOnTheAxis)
    {
      for (const auto &[dimension, domain] : std::span(shapes).subspan(3))
        {
          const Problem problem = manufactured(dimension, domain, "(x - 2*y + z + 1)^3");
          const Result  result  = solve(problem, 6);
          const auto    shape   = hypercube(dimension);
          const auto    evaluate =
            result.solution->evaluator(shape, {reference_cell(shape).vertices}, Sampled::gradients);
          Samples samples;
          for (std::size_t cell = 0; cell < result.solution->n_cells(); ++cell)
            {
              evaluate(cell, samples);
              for (std::size_t i = 0; i < samples.positions.size(); ++i)
                {
                  const Point slope(1, -2, dimension == 3 ? 1 : 0);
                  const Point exact = 3 * std::pow(dot(slope, samples.positions[i]) + 1, 2) * slope;
                  ASSERT_LT(norm(samples.gradients[i] - exact), 1e-10);
                  ASSERT_GT(samples.jacobians[i].determinant(), 0);
                }
            }
        }
    }

    TEST(ParallelSpectral, TheIntegralOfAnOscillatingSolutionIsExact)
    {
      Problem      problem = manufactured(2, Domain(), "cos(200*x)*sin(150*y)");
      const Result result  = solve(problem, 180);
      problem.equation.exact_solution.reset();
      EXPECT_NEAR(compute_quantities(problem, *result.solution).integral,
                  std::sin(200) * (1 - std::cos(150)) / 30000,
                  1e-12);
    }

    TEST(ParallelSpectral, PureNeumannHasZeroMeanAndNeedsCompatibleData)
    {
      Operator op;
      op.sides.fill({BoundaryType::neumann});
      for (const unsigned int dimension : {1, 2, 3})
        for (const Algorithm algorithm : algorithms)
          {
            Problem problem =
              manufactured(dimension, Domain(), "exp(x) - exp(1) + 1 + (x - 1/2)*(y + z^2)", op);
            EXPECT_LT(
              compute_quantities(problem, *solve(problem, 15, {algorithm}).solution).error->max,
              1e-12);
            problem.equation.source = 1.;
            EXPECT_TRUE(is_refused([&] { solve(problem, 15); }, "not compatible"));
          }
    }

    TEST(Spectral, DataThatJumpsAtCornersConvergesInside)
    {
      // By symmetry, one hot side gives the centre its share of the heat.
      for (const unsigned int dimension : {2, 3})
        for (const char *side : {"left", "top"})
          {
            Problem problem          = problem_on(dimension, Domain());
            problem.boundaries[side] = {.value = 1.};
            const auto error         = [&](const unsigned int degree) {
              const Result result = solve(problem, degree);
              EXPECT_TRUE(warns(result));
              return std::abs(probe(*result.solution, {{0.5, 0.5, dimension == 3 ? 0.5 : 0}})[0] -
                              0.5 / dimension);
            };
            EXPECT_LT(error(40), std::min(1e-4, error(20) / 4));
          }
    }

    TEST(ParallelSpectral, AnAutomaticDegreeRisesOnlyWhereItMust)
    {
      const Problem problem = manufactured(2, Domain(), "sin(200*x)*exp(y)");
      const Result  result  = solve(problem, {}, {}, 1e-12);
      EXPECT_EQ(result.degree, 192);
      EXPECT_EQ(result.dofs, 193 * 33);
      EXPECT_FALSE(warns(result));
      EXPECT_LT(compute_quantities(problem, *result.solution).error->max, 1e-11);
      EXPECT_TRUE(warns(solve(problem, {}, {.max_degree = 100}), "x at degree 100"));
      EXPECT_TRUE(warns(solve(problem, {}, {.degrees = {200, 6}}), "in y at degree 6"));

      Problem torsion         = problem_on(2, Domain());
      torsion.equation.source = 2.;
      EXPECT_LT(solve(torsion, {}, {}, 1e-6).degree, solve(torsion, {}, {}, 1e-12).degree);
    }

    TEST(ParallelSpectral, AnAutomaticDegreeIsNotFooledByAliasing)
    {
      Problem problem               = problem_on(2, {.shape = Shape::disk});
      problem.boundaries["default"] = {.value = field("cos(70*atan2(y, x))")};
      EXPECT_TRUE(warns(solve(problem, 32), "Fourier modes beyond"));
      const Result result = solve(problem, {});
      EXPECT_FALSE(warns(result));
      EXPECT_NEAR(probe(*result.solution, {{0.99, 0}})[0], std::pow(0.99, 70), 1e-11);
    }

    TEST(ParallelSpectral, ASourceWithAJumpIsNotTakenForResolved)
    {
      // The solution's own coefficients pass this tolerance long before its error does.
      Problem problem         = problem_on(1, Domain());
      problem.equation.source = field("if(x < 0.3, 1, 0)");
      const auto error        = [](const Result &result) {
        return std::abs(probe(*result.solution, {Point(0.3)})[0] / (0.045 * 0.7) - 1);
      };
      const Result coarse = solve(problem, 384, {}, 1e-4);
      EXPECT_GT(error(coarse), 1e-3);
      EXPECT_TRUE(warns(coarse, "the data is not resolved in x"));
      const Result fine = solve(problem, {}, {.max_degree = 65535}, 1e-4);
      EXPECT_LT(error(fine), 5e-4);
      EXPECT_FALSE(warns(fine));
    }

    TEST(ParallelSpectral, AnAutomaticDegreeFindsASpotBetweenItsFirstPoints)
    {
      const Problem problem =
        manufactured(2, Domain(), "exp(x + y) + exp(-1e5*((x - 0.5)^2 + (y - 0.5)^2))");
      const Result result = solve(problem, {}, {}, 1e-10);
      EXPECT_NEAR(probe(*result.solution, {{0.5, 0.5}})[0], std::exp(1) + 1, 1e-8);

      // A source that is only rounding error raises nothing.
      Problem harmonic         = manufactured(2, Domain(), "exp(x)*sin(y)");
      harmonic.equation.source = field("sin(x + y)^2 + cos(x + y)^2 - 1");
      EXPECT_EQ(solve(harmonic, {}).degree, 32);
    }

    TEST(ParallelSpectral, RoughDataOfAnEarlierStepKeepsItsWarning)
    {
      Problem problem         = problem_on(1, Domain());
      problem.equation.source = field("if(x < 0.3, 1, 0)");
      const Settings settings{.degree = 200, .tolerance = 1e-5};
      SpectralSolver solver;
      const Result   first    = solver.run(problem, settings);
      problem.equation.source = 0.;
      solver.set_right_hand_side(problem, {1, {{1, first.solution}}});
      EXPECT_TRUE(warns(solver.solve(settings), "the data at t = 0 was not resolved"));
      solver.set_right_hand_side(problem, {});
      EXPECT_FALSE(warns(solver.solve(settings)));
    }

    TEST(ParallelSpectral, FilesOfASingularSolutionHaveFewerCells)
    {
      Problem problem         = problem_on(3, Domain());
      problem.equation.source = 1.;
      const auto solution     = solve(problem, 100).solution;
      const auto shown        = solution->for_files();
      ASSERT_NE(shown, nullptr);
      const auto cells = [](const Solution &own) {
        return parallel::sum(static_cast<double>(own.n_cells()), own.communicator());
      };
      EXPECT_LT(cells(*shown), cells(*solution) / 2);
      EXPECT_NEAR(
        probe(*shown, {{0.1, 0.2, 0.3}})[0], probe(*solution, {{0.1, 0.2, 0.3}})[0], 1e-15);
    }

    TEST(ParallelSpectral, HistoryIsAddedToTheSource)
    {
      // With f + 5u as its source and 5 more reaction, the solution is u again.
      for (const auto &[dimension, domain] : shapes)
        {
          Problem        problem = manufactured(dimension, domain, "exp(x/2 - y/4 + z/3)");
          const Settings settings{.degree = 16, .tolerance = 1e-13};
          SpectralSolver solver;
          const Result   first      = solver.run(problem, settings);
          problem.equation.reaction = 5.;
          solver.set_up(problem, settings);
          solver.set_right_hand_side(problem,
                                     {.history = {{7, first.solution}, {-2, first.solution}}});
          EXPECT_LT(compute_quantities(problem, *solver.solve(settings).solution).error->max,
                    1e-12);
        }
    }

    TEST(ParallelSpectral, RefusesWhatItCannotDo)
    {
      const auto refused = [](const Domain                         &domain,
                              const std::function<void(Problem &)> &change,
                              const std::string                    &words) {
        Problem problem = problem_on(2, domain);
        change(problem);
        return is_refused([&] { solve(problem, 8); }, words);
      };
      EXPECT_TRUE(refused(
        box, [](Problem &p) { p.equation.diffusion = {field("1 + x^2")}; }, "constant"));
      EXPECT_TRUE(refused(
        box,
        [](Problem &p) {
          p.equation.diffusion = {2., 1., 1., 2.};
        },
        "diagonal"));
      EXPECT_TRUE(refused(
        box, [](Problem &p) { p.equation.diffusion = {-1.}; }, "positive"));
      EXPECT_TRUE(refused(
        disk,
        [](Problem &p) {
          p.equation.diffusion = {2., 0., 0., 1.};
        },
        "all directions"));
      EXPECT_TRUE(refused(
        box, [](Problem &p) { p.equation.reaction = -1.; }, "not to be negative"));
      EXPECT_TRUE(refused(
        box,
        [](Problem &p) {
          p.equation.advection = {1., 0.};
        },
        "advection"));
      EXPECT_TRUE(refused(
        box,
        [](Problem &p) {
          p.boundaries["top"] = {BoundaryType::robin, 0., field("x")};
        },
        "Boundary top/Coefficient"));
      EXPECT_TRUE(refused(
        box, [](Problem &p) { p.boundaries["default"] = {BoundaryType::periodic}; }, "periodic"));
      EXPECT_TRUE(refused(
        disk,
        [](Problem &p) { p.boundaries["circle"] = {BoundaryType::neumann}; },
        "Boundary circle/Type"));
      EXPECT_TRUE(refused(
        box,
        [](Problem &p) {
          p.domain.vertex_map = {field("2*x"), field("y")};
        },
        "Vertex map"));
      EXPECT_TRUE(refused(
        box, [](Problem &p) { p.equation.source = field("sqrt(1.9 - y)"); }, "finite"));
      EXPECT_TRUE(refused(
        {.shape = Shape::polygon, .vertices = {{0, 0}, {1, 0}, {0, 1}}},
        [](Problem &) {},
        "Mesh/Shape"));
      EXPECT_TRUE(is_refused([] { solve(problem_on(2, box), 1); }, "Degree"));
      EXPECT_TRUE(is_refused([] { solve(problem_on(3, box), 60000); }, "memory"));
      EXPECT_TRUE(is_refused(
        [] {
          solve(problem_on(3, box), 8, {.degrees = {8, 8}});
        },
        "Spectral/Degrees"));
    }
  } // namespace
} // namespace lobatto::spectral
