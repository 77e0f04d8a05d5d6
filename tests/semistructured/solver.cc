#include <lobatto/mesh/make_mesh.h>
#include <lobatto/output/quantities.h>
#include <lobatto/problem/formula.h>
#include <lobatto/semistructured/semistructured_solver.h>

#include <numbers>

#include "support/refusal.h"

namespace lobatto
{
  namespace
  {
    using Options   = SemistructuredOptions;
    using Smoother  = Options::Smoother;
    using Iteration = Options::Iteration;
    using test::is_refused;

    constexpr std::array all_smoothers = {Smoother::automatic,
                                          Smoother::jacobi,
                                          Smoother::gauss_seidel,
                                          Smoother::three_colour,
                                          Smoother::line,
                                          Smoother::zebra};

    Field
    formula(const std::string &text)
    {
      return Field(Formula(text));
    }

    Problem
    problem_on(const Domain &domain)
    {
      return {.domain = domain, .mesh = make_mesh(2, domain)};
    }

    /// With all data derived from the solution.
    Problem
    solved_by(const std::string &solution,
              const Domain      &domain,
              const BoundaryType type = BoundaryType::dirichlet)
    {
      Problem problem               = problem_on(domain);
      problem.equation              = {.exact_solution = formula(solution), .manufactured = true};
      problem.boundaries["default"] = {.type = type, .exact = true};
      return problem;
    }

    Domain
    strips(const unsigned int refinements)
    {
      return {.subdivisions = {1, 5, 1}, .refinements = refinements};
    }

    Domain
    triangle(const double first, const double second, const unsigned int refinements)
    {
      const double a = std::tan(first * std::numbers::pi / 180);
      const double b = std::tan(second * std::numbers::pi / 180);
      return {.shape       = Shape::polygon,
              .vertices    = {{0, 0}, {1, 0}, {b / (a + b), a * b / (a + b)}},
              .refinements = refinements};
    }

    /// A box whose triangles all differ, and so do their smoothers.
    Domain
    crooked(const unsigned int refinements)
    {
      return {.subdivisions = {3, 3, 1},
              .vertex_map   = {formula("x + 0.5*y + 0.15*sin(5*y)*x"), formula("y*(0.6 + x^2)")},
              .refinements  = refinements};
    }

    /// Twelve needles around a vertex, whose lines close into rings.
    Problem
    fan(const unsigned int refinements)
    {
      constexpr unsigned int count = 12;
      CoarseMesh             mesh{.vertices = {Point()}};
      mesh.regions.parts.resize(1);
      mesh.boundaries.parts.resize(1);
      for (unsigned int k = 0; k < count; ++k)
        {
          mesh.vertices.emplace_back(std::cos(2 * std::numbers::pi * k / count),
                                     std::sin(2 * std::numbers::pi * k / count));
          mesh.cells.push_back({.vertices = {0, 1 + k, 1 + (k + 1) % count}});
          mesh.cells.back().boundaries[1] = 0;
        }
      return {.domain = {.refinements = refinements}, .mesh = std::make_shared<CoarseMesh>(mesh)};
    }

    Result
    solve(const Problem  &problem,
          const Options  &options      = {},
          const Settings &settings     = {.tolerance = 1e-12},
          MPI_Comm        communicator = MPI_COMM_WORLD)
    {
      Result result = SemistructuredSolver(options).run(problem, settings, communicator);
      EXPECT_TRUE(result.convergence.converged);
      return result;
    }

    Convergence
    measure(const Problem &problem, Options options, MPI_Comm communicator = MPI_COMM_WORLD)
    {
      // CG updates its residual, so unlike plain cycles it cannot take the error below rounding.
      const bool in_cg  = options.iteration == Iteration::cg;
      options.iteration = in_cg ? Iteration::cg : Iteration::cycles;
      return solve(problem,
                   options,
                   {.tolerance = in_cg ? 1e-13 : 1e-20, .measure_convergence = true},
                   communicator)
        .convergence;
    }

    Errors
    errors(const Problem &problem, const Solution &solution)
    {
      return compute_quantities(problem, solution).error.value();
    }

    TEST(ParallelSemistructured, EverySmootherFindsALinearSolutionUnderEveryCondition)
    {
      for (const unsigned int refinements : {0, 1, 3})
        {
          Problem problem             = solved_by("1 + 2*x - 3*y", crooked(refinements));
          problem.equation.diffusion  = {2., 0.5, 0.5, 1.};
          problem.boundaries["right"] = {.type = BoundaryType::neumann, .exact = true};
          problem.boundaries["top"]   = {
              .type = BoundaryType::robin, .coefficient = 3., .exact = true};
          problem.boundaries["left"] = {
            .type = BoundaryType::robin, .coefficient = formula("1 + y"), .exact = true};
          for (const Smoother smoother : all_smoothers)
            EXPECT_LT(
              errors(problem,
                     *solve(problem, {.smoother = smoother, .full_multigrid = false}).solution)
                .h1,
              1e-9);
        }
    }

    TEST(ParallelSemistructured, FindsALinearSolutionWithAReaction)
    {
      for (const unsigned int refinements : {0, 1, 3})
        {
          Problem problem = solved_by("1 + 2*x - 3*y", crooked(refinements), BoundaryType::neumann);
          problem.equation.reaction = 5.;
          EXPECT_LT(errors(problem, *solve(problem, {.full_multigrid = false}).solution).h1, 1e-9);
        }
    }

    TEST(ParallelSemistructured, IsOfSecondOrderWithVaryingCoefficientsOnACurvedDomain)
    {
      for (const BoundaryType type : {BoundaryType::dirichlet, BoundaryType::neumann})
        {
          std::vector<Errors> found;
          for (const unsigned int refinements : {4, 5})
            {
              Problem problem = solved_by(
                "exp(x)*sin(2*y)", {.shape = Shape::disk, .refinements = refinements}, type);
              problem.equation.diffusion = {formula("3 + x"), 0.5, 0.5, 2.};
              problem.equation.reaction  = formula("1 + y^2");
              const Result result        = solve(problem);
              EXPECT_LE(result.convergence.iterations, 12U);
              found.push_back(errors(problem, *result.solution));
            }
          EXPECT_NEAR(found[0].l2 / found[1].l2, 4, 0.2);
          EXPECT_NEAR(found[0].h1 / found[1].h1, 2, 0.1);
        }
    }

    TEST(ParallelSemistructured, FindsALinearSolutionOnACurvedDomain)
    {
      for (const unsigned int refinements : {1, 6})
        {
          const Problem problem =
            solved_by("1 + 2*x - 3*y", {.shape = Shape::disk, .refinements = refinements});
          EXPECT_LT(errors(problem, *solve(problem).solution).h1, 1e-9);
        }
    }

    TEST(ParallelSemistructured, KeepsTheCurvedBoundaryOfAFineMesh)
    {
      Problem problem             = problem_on({.shape = Shape::disk, .refinements = 6});
      problem.equation.source     = 4.;
      const Result     result     = solve(problem);
      const Quantities quantities = compute_quantities(problem, *result.solution);
      EXPECT_NEAR(quantities.measure / std::numbers::pi, 1, 1e-9);
      EXPECT_NEAR(quantities.integral, std::numbers::pi / 2, 1e-3);
      EXPECT_NEAR(probe(*result.solution, std::vector{Point(0.6, 0.8)})[0], 0, 1e-3);
      EXPECT_NEAR(probe(*result.solution, std::vector{Point(0.5, -0.7)})[0], 0.26, 1e-3);
    }

    TEST(ParallelSemistructured, CyclesDoNotDependOnThePartition)
    {
      for (const Problem &problem :
           {problem_on(strips(4)), problem_on(crooked(3)), fan(4), problem_on(triangle(80, 80, 4))})
        {
          const Convergence shared = measure(problem, {});
          const Convergence alone  = measure(problem, {}, MPI_COMM_SELF);
          ASSERT_EQ(shared.iterations, alone.iterations);
          EXPECT_NEAR(shared.residuals.back() / alone.residuals.back(), 1, 1e-8);
        }
    }

    TEST(ParallelSemistructured, LinesContinueAcrossEdgesThroughVerticesAndAroundRings)
    {
      for (const Problem &problem : {problem_on(strips(5)),
                                     problem_on({.subdivisions = {2, 20, 1}, .refinements = 4}),
                                     fan(5)})
        EXPECT_LT(measure(problem, {}).cycle_factor.value(), 0.07);
    }

    TEST(Semistructured, TwoGridsConvergeAsFourierAnalysisPredicts)
    {
      using Direction = Options::Direction;
      // Sweeps in order carry the worst modes out of a lattice that is smaller.
      const Problem problem = problem_on(triangle(48, 72, 8));
      for (const Options &options :
           std::vector<Options>{{Smoother::jacobi},
                                {Smoother::gauss_seidel},
                                {Smoother::three_colour},
                                {Smoother::three_colour, {}, 1.1},
                                {Smoother::line, Direction::shortest},
                                {Smoother::line, Direction::longest},
                                {Smoother::zebra, Direction::shortest},
                                {Smoother::zebra, Direction::middle},
                                {Smoother::zebra, Direction::longest},
                                {Smoother::zebra, Direction::shortest, 0.7}})
        {
          Options two_grids             = options;
          two_grids.grids               = 2;
          const Convergence convergence = measure(problem, two_grids);
          EXPECT_NEAR(
            convergence.cycle_factor.value() / convergence.predicted_factor.value(), 1, 0.15)
            << static_cast<int>(options.smoother);
        }
    }

    TEST(Semistructured, PicksTheLinesByTheShapeInTheMetricOfTheDiffusion)
    {
      Problem problem = problem_on(triangle(60, 60, 5));
      for (const std::vector<Field> &tensor : {std::vector<Field>{100., 0., 0., 1.},
                                               {25.75, 42.87, 42.87, 75.25},
                                               {25.75, -42.87, -42.87, 75.25}})
        {
          problem.equation.diffusion = tensor;
          EXPECT_LT(measure(problem, {}).cycle_factor.value(), 0.06);
          EXPECT_GT(
            measure(problem, {.direction = Options::Direction::longest}).cycle_factor.value(), 0.5);
        }
    }

    TEST(Semistructured, PicksTheBestPredictedSmoother)
    {
      using Direction = Options::Direction;
      for (const Domain &domain : {triangle(60, 60, 3), triangle(5, 85, 3), triangle(20, 25, 3)})
        {
          const auto predicted = [&](const Options &options) {
            return measure(problem_on(domain), options).predicted_factor.value();
          };
          double best = predicted({Smoother::three_colour});
          for (const Direction side : {Direction::shortest, Direction::middle, Direction::longest})
            best = std::min(best, predicted({Smoother::zebra, side}));
          EXPECT_NEAR(predicted({}) / best, 1, 0.12);
        }
    }

    TEST(Semistructured, PredictsTheFactorOfVeryThinTriangles)
    {
      const Convergence convergence =
        measure(problem_on({.upper_corner = {1, 0.03}, .refinements = 8}), {});
      EXPECT_NEAR(convergence.cycle_factor.value(), convergence.predicted_factor.value(), 0.01);
    }

    TEST(ParallelSemistructured, SolvesForDataOfAnySize)
    {
      const auto integral = [](const double size) {
        Problem problem                     = problem_on(strips(3));
        problem.equation.source             = size;
        problem.boundaries["default"].value = size / 100;
        return compute_quantities(problem, *solve(problem).solution).integral / size;
      };
      EXPECT_NEAR(integral(1e-250), integral(1), 1e-12);
      EXPECT_NEAR(integral(1e250), integral(1), 1e-12);
    }

    TEST(Semistructured, FCyclesAreAsGoodAsWCyclesAndBetterThanV)
    {
      const auto factor = [](const lfa::CycleShape shape) {
        return measure(problem_on(triangle(80, 80, 7)),
                       {.cycle = shape, .pre_smoothing = 2, .post_smoothing = 0})
          .cycle_factor.value();
      };
      EXPECT_GT(factor(lfa::CycleShape::v), 0.1);
      EXPECT_NEAR(factor(lfa::CycleShape::w), 0.048, 0.01);
      EXPECT_NEAR(factor(lfa::CycleShape::f), 0.048, 0.01);
    }

    TEST(Semistructured, CyclesInsideCGAreSymmetric)
    {
      // The spectrum of a symmetric cycle with convergent sweeps ends at 1.
      for (const Smoother smoother : all_smoothers)
        {
          const Convergence convergence =
            measure(problem_on(crooked(3)),
                    {.smoother = smoother, .iteration = Iteration::cg, .pre_smoothing = 1});
          EXPECT_NEAR(convergence.lambda_max.value(), 0.995, 0.005 + 1e-9)
            << static_cast<int>(smoother);
        }
    }

    TEST(Semistructured, FullMultigridReachesTheErrorOfTheDiscretisation)
    {
      const Problem problem = solved_by("exp(x)*sin(3*y)", strips(6));
      const Result  once    = SemistructuredSolver().run(problem, {.max_iterations = 1});
      EXPECT_FALSE(once.convergence.converged);
      EXPECT_LT(errors(problem, *once.solution).l2,
                1.5 * errors(problem, *solve(problem).solution).l2);
    }

    TEST(Semistructured, GoesOnWithCGWhereCyclesStall)
    {
      Problem problem         = problem_on(strips(5));
      problem.equation.source = 1.;
      const Settings beyond_rounding{.tolerance = 1e-17};
      EXPECT_FALSE(SemistructuredSolver({.iteration = Iteration::cycles})
                     .run(problem, beyond_rounding)
                     .convergence.converged);
      const Convergence convergence = solve(problem, {}, beyond_rounding).convergence;
      EXPECT_TRUE(convergence.lambda_min.has_value());
      EXPECT_EQ(convergence.residuals.size(), convergence.iterations + 1);
    }

    TEST(ParallelSemistructured, SolvesASystemWhoseComponentsHaveTheirOwnConditions)
    {
      const auto errors_on =
        [](const unsigned int refinements, const Field &exchange, const Smoother smoother) {
          const std::array     solutions = {"sin(x + y)", "x*y^2", "exp(x - y)"};
          std::vector<Problem> parts;
          for (std::size_t k = 0; k < solutions.size(); ++k)
            {
              Problem &part = parts.emplace_back(
                solved_by(solutions[k],
                          crooked(refinements),
                          k == 1 ? BoundaryType::neumann : BoundaryType::dirichlet));
              part.equation.diffusion = {1. / static_cast<double>(1 + k * k)};
              part.equation.reaction  = 2000.;
              part.equation.coupling.assign(3, exchange);
              part.equation.coupling[k] = 0.;
            }
          Problem system = parts[0];
          for (const Problem &part : std::span(parts).subspan(1))
            system.further_components.push_back({part.equation, {}, part.boundaries});
          const Result result = solve(system, {smoother});
          EXPECT_LE(result.convergence.iterations, smoother == Smoother::automatic ? 12U : 25U);
          const auto others = result.solution->further_components();
          return std::array{errors(parts[0], *result.solution).l2,
                            errors(parts[1], *others.at(0)).l2,
                            errors(parts[2], *others.at(1)).l2};
        };
      for (const auto &[exchange, smoother] : {std::pair(Field(-1000.), Smoother::automatic),
                                               {formula("-1000 + x^2"), Smoother::automatic},
                                               {-1000., Smoother::three_colour}})
        {
          const auto coarse = errors_on(5, exchange, smoother);
          const auto fine   = errors_on(6, exchange, smoother);
          for (std::size_t k = 0; k < 3; ++k)
            EXPECT_NEAR(coarse[k] / fine[k], 4, 0.5);
        }
    }

    TEST(ParallelSemistructured, ReturnsTheZeroMeanSolutionOfASingularProblem)
    {
      Problem problem = solved_by("cos(pi*x)*exp(y) + x - 0.5", strips(5), BoundaryType::neumann);
      for (const Iteration iteration : {Iteration::cycles, Iteration::cg})
        {
          const Quantities quantities =
            compute_quantities(problem, *solve(problem, {.iteration = iteration}, {}).solution);
          EXPECT_NEAR(quantities.integral, 0, 1e-13);
          EXPECT_LT(quantities.error->l2, 2e-3);
        }
      EXPECT_LT(measure(problem, {}).cycle_factor.value(), 0.1);
      problem.equation.source = 1.;
      EXPECT_TRUE(is_refused([&] { solve(problem); }, "not compatible"));
    }

    TEST(Semistructured, SamplesLargeSolutionsOnFewerCells)
    {
      const Problem problem = solved_by("exp(x)*sin(3*y)", strips(6));
      const Result  whole   = solve(problem);
      const Result  sampled = solve(problem, {.output_cells = 700});
      EXPECT_EQ(whole.solution->n_cells(), whole.cells);
      EXPECT_EQ(whole.solution->for_files(), nullptr);
      EXPECT_EQ(sampled.solution->n_cells(), 40U);
      EXPECT_EQ(sampled.solution->for_files()->n_cells(), 640U);
      EXPECT_EQ(sampled.notes.size(), whole.notes.size() + 2);
      const std::vector<Point> points = {{0.123, 0.456}, {1, 1}, {0.5, 0.3}, {0.987, 0.021}};
      for (std::size_t k = 0; k < points.size(); ++k)
        EXPECT_NEAR(probe(*sampled.solution->for_files(), points)[k],
                    probe(*whole.solution, points)[k],
                    1e-12);
    }

    TEST(ParallelSemistructured, KnowsTheIntegralAndEstimatesTheErrorsOfASampledSolution)
    {
      // The two integrals differ on a disk by the segments that straight triangles leave out.
      for (const auto &[domain, tolerance] :
           {std::pair(crooked(6), 1e-13), {{.shape = Shape::disk, .refinements = 6}, 2e-4}})
        {
          const Problem    problem = solved_by("exp(x)*cos(2*y)", domain);
          const Quantities whole   = compute_quantities(problem, *solve(problem).solution);
          const Quantities sampled =
            compute_quantities(problem, *solve(problem, {.output_cells = 2000}).solution);
          EXPECT_NEAR(sampled.integral, whole.integral, tolerance);
          EXPECT_NEAR(sampled.error->l2 / whole.error->l2, 1, 0.1);
          EXPECT_NEAR(sampled.error->h1 / whole.error->h1, 1, 0.1);
        }
    }

    TEST(ParallelSemistructured, RefusesWhatItCannotSolve)
    {
      const auto refuses = [](const std::function<void(Problem &, Options &)> &change,
                              const std::string                               &words) {
        Problem problem         = problem_on(strips(3));
        problem.equation.source = 1.;
        Options options;
        change(problem, options);
        return is_refused([&] { solve(problem, options); }, words);
      };
      const auto couple = [](Problem &problem, const Field &back) {
        problem.equation.reaction  = 1.;
        problem.equation.coupling  = {0., -1.};
        problem.further_components = {
          {{.reaction = 1., .coupling = {back, 0.}}, {}, problem.boundaries}};
      };
      EXPECT_TRUE(refuses([](Problem &p, Options &) { p.equation.reaction = -25.; }, "indefinite"));
      EXPECT_TRUE(refuses(
        [](Problem &p, Options &) { p.equation.diffusion = {formula("0.9 - y")}; }, "positive"));
      EXPECT_TRUE(refuses(
        [](Problem &p, Options &) {
          p.equation.advection = {1., 0.};
        },
        "advection"));
      EXPECT_TRUE(
        refuses([](Problem &p, Options &) { p.domain.refinements = 40; }, "Mesh/Refinements"));
      EXPECT_TRUE(
        refuses([&](Problem &p, Options &) { couple(p, formula("x - 1")); }, "symmetric matrix"));
      Problem lopsided = problem_on({});
      couple(lopsided, -0.5);
      EXPECT_TRUE(
        is_refused([&] { SemistructuredSolver().check(lopsided, {}); }, "symmetric matrix"));
      EXPECT_TRUE(refuses(
        [&](Problem &p, Options &) {
          p.boundaries["default"].type = BoundaryType::neumann;
          couple(p, -1.);
        },
        "singular"));
      EXPECT_TRUE(
        refuses([](Problem &, Options &o) { o.post_smoothing = 0; }, "at least one sweep"));
      EXPECT_TRUE(refuses(
        [](Problem &, Options &o) {
          o = {.iteration = Iteration::cg, .pre_smoothing = 1, .post_smoothing = 2};
        },
        "symmetric cycle"));
      EXPECT_TRUE(is_refused([] { solve(problem_on({}), {}, {.degree = 2}); }, "Degree"));
    }
  } // namespace
} // namespace lobatto
