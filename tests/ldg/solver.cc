#include <lobatto/base/parallel.h>

#include <algorithm>

#include "problems.h"

namespace lobatto::test
{
  using enum BoundaryType;

  namespace
  {
    const Domain pentagon{.shape    = Shape::polygon,
                          .vertices = {{0, 0}, {1, -0.2}, {1.4, 0.7}, {0.6, 1.3}, {-0.2, 0.8}}};

    /// A cube of six tetrahedra around its diagonal, in two regions.
    Problem
    on_tetrahedra(const std::string &solution)
    {
      auto mesh                         = std::make_shared<CoarseMesh>();
      mesh->dimension                   = 3;
      mesh->vertices                    = reference_cell(CellShape::hexahedron).vertices;
      mesh->regions                     = {{{1, "a"}, {2, "b"}}, {{0}, {1}}};
      mesh->boundaries                  = {{}, {{}}};
      std::array<unsigned int, 3> steps = {1, 2, 4};
      do
        {
          CoarseMesh::Cell cell{CellShape::tetrahedron, {0, steps[0], steps[0] + steps[1], 7}};
          const auto      &x = mesh->vertices;
          if (dot(cross(x[cell.vertices[1]], x[cell.vertices[2]]), x[7]) < 0)
            std::swap(cell.vertices[1], cell.vertices[2]);
          cell.region        = std::ranges::find(steps, 1) < std::ranges::find(steps, 2) ? 0 : 1;
          cell.boundaries[0] = cell.boundaries[3] = 0;
          mesh->cells.push_back(cell);
        }
      while (std::next_permutation(steps.begin(), steps.end()));
      Problem problem     = make_problem(3, {}, solution);
      problem.domain.file = "tetrahedra";
      problem.mesh        = mesh;
      return problem;
    }
  } // namespace

  TEST(LDGSolver, ErrorFallsWithOrderOneAboveTheDegree)
  {
    for (unsigned int degree = 1; degree <= 8; ++degree)
      {
        const Problem problem = make_problem(
          2, {.refinements = 3}, "sin(" + std::to_string(2 * degree + 4) + "*x + 1)*cos(7*y)");
        EXPECT_NEAR(order(problem, degree), degree + 1, 0.25) << degree;
      }
    for (unsigned int degree = 1; degree <= 3; ++degree)
      EXPECT_NEAR(order(make_problem(3, {.refinements = 2}), degree), degree + 1, 0.25) << degree;
    EXPECT_LT(solve(make_problem(2, {.subdivisions = {3, 1}}), ldg::max_degree).l2(), 1e-11);
  }

  TEST(ParallelLDGSolver, KeepsItsOrderWithEveryKindOfData)
  {
    Problem box =
      make_problem(2,
                   {.refinements = 2, .refine_at_points = {{0.5, 0}}, .point_refinements = 2},
                   "sin(2*pi*x)*exp(y)",
                   "2 + y; sin(2*pi*x)/2; sin(2*pi*x)/2; 1");
    box.equation.reaction = field("1 + y");
    box.boundaries        = {{"default", {periodic}},
                             {"bottom", exact(neumann)},
                             {"top", exact(robin, "2 + cos(2*pi*x)")}};
    Problem disk =
      make_problem(2, {.shape = Shape::disk, .refinements = 2}, "exp(x)*sin(2*y)", "1 + x^2");
    Problem polygon            = make_problem(2, pentagon);
    polygon.domain.refinements = 1;
    Problem ball               = make_problem(3, {.shape = Shape::ball, .refinements = 1});
    ball.boundaries["default"] = exact(robin, "1");
    for (const Problem &problem : {box, disk, polygon, ball})
      EXPECT_GT(order(problem, 3), 3.7);
  }

  TEST(ParallelLDGSolver, ReproducesQuadraticsAcrossTurnedAndHangingFaces)
  {
    Problem problem                  = on_tetrahedra("x^2 - 2*y*z + x*y + z");
    problem.domain.refine_at_points  = {{0.5, 0.5, 0.5}};
    problem.domain.point_refinements = 1;
    const Outcome outcome            = solve(problem, 3);
    EXPECT_LT(outcome.error->max, 1e-9);
    EXPECT_LT(outcome.convergence.iterations, 50);
  }

  TEST(ParallelLDGSolver, ConvergesWithJumpsOfTheDiffusion)
  {
    for (const char *diffusion : {"if(max(abs(x - 0.5), abs(y - 0.5)) < 0.25, 1e4, 1)",
                                  "if(max(abs(x - 0.5), abs(y - 0.5)) < 0.25, 1e-4, 1)",
                                  "if(sin(4*pi*x)*sin(4*pi*y) > 0, 1e4, 1)",
                                  "if(hypot(x - 0.5, y - 0.45) < 0.3, 1e4, 1)"})
      {
        Problem problem  = make_problem(2, {.refinements = 5}, "0");
        problem.equation = {.diffusion = fields(diffusion), .source = 1};
        problem.boundaries.clear();
        EXPECT_LE(solve(problem, 3).convergence.iterations, 45) << diffusion;
      }

    // The regions meet on the plane x = y, across which this flux is continuous.
    Problem problem            = on_tetrahedra("x - y + z");
    problem.domain.refinements = 1;
    problem.regions["b"] = {.diffusion = fields("1e4"), .exact_solution = field("(x - y)/1e4 + z")};
    const Outcome outcome = solve(problem, 2);
    EXPECT_LT(outcome.error->max, 1e-7);
    EXPECT_LE(outcome.convergence.iterations, 50);
  }

  TEST(ParallelLDGSolver, IterationsDoNotDependOnTheRanks)
  {
    const Domain graded{
      .shape = Shape::disk, .refinements = 2, .refine_at_points = {{1, 0}}, .point_refinements = 4};
    for (const Problem &problem : {make_problem(2, {.refinements = 5}),
                                   make_problem(2, graded),
                                   make_problem(3, {.subdivisions = {3, 2, 1}, .refinements = 1}),
                                   cut_problem(2, 4, "x^2 + y^2 - 0.7", "x - y^2")})
      for (const ldg::Smoother smoother : {ldg::Smoother::coloured, ldg::Smoother::sequential})
        {
          const Outcome shared = solve(problem, 2, {.smoother = smoother});
          const Outcome alone  = solve(problem, 2, {.smoother = smoother}, MPI_COMM_SELF);
          EXPECT_NEAR(shared.convergence.iterations, alone.convergence.iterations, 1);
          EXPECT_NEAR(shared.l2(), alone.l2(), 1e-10);
          EXPECT_LE(alone.convergence.iterations, 20);
        }
  }

  TEST(ParallelLDGSolver, EveryCycleGivesTheSameSolution)
  {
    const Problem problem =
      make_problem(2, {.subdivisions = {3, 5}, .refinements = 2}, "exp(x)*sin(2*y)", "1 + x*y");
    const double error = solve(problem, 4).l2();
    for (const ldg::Options &options :
         std::vector<ldg::Options>{{.coarsening = ldg::Coarsening::primal},
                                   {.coarsening = ldg::Coarsening::geometric},
                                   {.hierarchy = ldg::Hierarchy::h},
                                   {.hierarchy = ldg::Hierarchy::p},
                                   {.iteration = ldg::Iteration::v_cycle},
                                   {.precision = ldg::Precision::double_precision},
                                   {.smoothing_steps = 1}})
      EXPECT_NEAR(solve(problem, 4, options).l2(), error, 2e-11);
  }

  TEST(ParallelLDGSolver, LargeCoarseMeshGoesDownToDegreeZero)
  {
    const Outcome outcome = solve(make_problem(3, {.subdivisions = {23, 21, 19}}), 1);
    EXPECT_NE(outcome.notes.back().find("degree 0"), std::string::npos);
    EXPECT_LE(outcome.convergence.iterations, 30);
    EXPECT_LT(outcome.l2(), 1e-3);
  }

  TEST(ParallelLDGSolver, SingularProblemsGetZeroMeanOrARefusal)
  {
    Problem problem = make_problem(2, {.refinements = 3}, "sin(2*pi*x)*cos(2*pi*y)");
    for (const BoundaryType type : {neumann, periodic})
      {
        problem.boundaries["default"] = exact(type);
        const Outcome outcome         = solve(problem, 6);
        EXPECT_LT(outcome.l2(), 1e-7);
        EXPECT_NEAR(outcome.integral, 0, 1e-13);
      }
    problem.equation.source = 1;
    EXPECT_TRUE(is_refused([&] { solve(problem, 2); }, "not compatible"));
  }

  TEST(ParallelLDGSolver, SolvesOnOneCellAtAnyScale)
  {
    for (const double size : {1e-9, 1., 1e9})
      {
        Problem problem =
          make_problem(3,
                       {.upper_corner = {size, size, size}, .refinements = size < 1 ? 2U : 0U},
                       "(x*y - z^2)/" + format_number(size * size),
                       "1e-12");
        EXPECT_LT(solve(problem, 2).error->max, 1e-9);
      }
  }

  TEST(ParallelLDGSolver, RefinesToACellSize)
  {
    const Problem problem = make_problem(2, {});
    EXPECT_EQ(solve(problem, 1, {.cell_size = 0.125}).cells, 64);
    EXPECT_EQ(solve(problem, 1, {.cell_size = field("if(x + y < 0.01, 1/16, 1)")}).cells, 13);
    EXPECT_TRUE(is_refused([&] { solve(problem, 1, {.cell_size = field("x")}); }, "not positive"));
  }

  TEST(ParallelLDGSolver, AdaptsToAnErrorTolerance)
  {
    const Problem peak =
      make_problem(2, {.refinements = 2}, "exp(-200*((x - 0.3)^2 + (y - 0.4)^2))");
    for (const auto &[degree, tolerance] : {std::pair(1U, 3e-4), {3U, 1e-6}})
      {
        const Outcome outcome = solve(peak, degree, {.error_tolerance = tolerance});
        EXPECT_LT(outcome.l2(), 2 * tolerance);
        EXPECT_GT(outcome.l2(), tolerance / 10);

        // A uniform mesh of more cells does worse.
        Problem uniform            = peak;
        uniform.domain.refinements = std::ceil(std::log2(outcome.cells) / 2);
        EXPECT_GT(solve(uniform, degree).l2(), outcome.l2());
      }
    EXPECT_FALSE(LDGSolver({.error_tolerance = 1e-9, .adaptive_steps = 1})
                   .run(peak, {})
                   .convergence.converged);
  }

  TEST(ParallelLDGSolver, TakesEarlierSolutionsAsSources)
  {
    // One step of the heat equation: with u' = 0 its solution is the one before.
    for (Problem problem : {make_problem(2, pentagon), cut_problem(2, 3, "x^2 + y^2 - 0.7")})
      {
        const Settings settings{.degree = 3, .tolerance = 1e-13};
        LDGSolver      solver;
        const Result   steady         = solver.run(problem, settings);
        problem.equation              = problem.equations()[0];
        problem.equation.reaction     = 50;
        problem.equation.manufactured = false;
        solver.set_up(problem, settings);
        solver.set_right_hand_side(problem, {.history = {{50, steady.solution}}});
        const std::vector<Point> points = {{0.5, 0.3}, {0.1, 0.8}};
        const auto               values = probe(*solver.solve(settings).solution, points);
        for (std::size_t i = 0; i < points.size(); ++i)
          EXPECT_NEAR(values[i], probe(*steady.solution, points)[i], 1e-9);
      }
  }

  TEST(ParallelLDGSolver, RefusesWhatItCannotSolve)
  {
    Problem problem = make_problem(2, {.refinements = 2});
    EXPECT_TRUE(is_refused([&] { solve(problem, 17); }, "Degree"));
    EXPECT_TRUE(is_refused([&] { solve(make_problem(1, {}), 2); }, "2D and 3D"));
    EXPECT_TRUE(is_refused([&] { solve(make_problem(3, {.refinements = 14}), 2); }, "memory"));
    EXPECT_TRUE(is_refused([&] { solve(make_problem(2, {.refinements = 2}, "x", "0.9 - x*y"), 2); },
                           "positive"));
    problem.equation.reaction = -500;
    EXPECT_TRUE(is_refused([&] { solve(problem, 2); }, "makes the problem indefinite"));
    problem.equation.advection = fields("1; 0");
    EXPECT_TRUE(is_refused([&] { solve(problem, 2); }, "Advection"));
  }
} // namespace lobatto::test
