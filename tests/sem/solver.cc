#include <lobatto/base/parallel.h>
#include <lobatto/mesh/make_mesh.h>
#include <lobatto/output/quantities.h>
#include <lobatto/problem/formula.h>
#include <lobatto/sem/sem_solver.h>

#include <support/refusal.h>

#include <algorithm>

namespace lobatto
{
  namespace
  {
    using Preconditioner = SemOptions::Preconditioner;
    using Inner          = SemOptions::InnerSolver;
    using Weights        = SemOptions::Weights;

    Field
    formula(const std::string &text)
    {
      return Field(Formula(text));
    }

    Domain
    box(const unsigned int n, const std::vector<Field> &vertex_map = {})
    {
      return {.subdivisions = {n, n, n}, .vertex_map = vertex_map};
    }

    /// With the source and the Dirichlet values of the solution.
    Problem
    manufactured(const unsigned int dimension, const Domain &domain, const std::string &solution)
    {
      Problem problem{
        .dimension = dimension, .domain = domain, .mesh = make_mesh(dimension, domain)};
      problem.equation              = {.exact_solution = formula(solution), .manufactured = true};
      problem.boundaries["default"] = {.exact = true};
      return problem;
    }

    /// With a unit source and zero on the boundary.
    Problem
    plain(const unsigned int dimension, const Domain &domain)
    {
      return {.dimension = dimension,
              .domain    = domain,
              .mesh      = make_mesh(dimension, domain),
              .equation  = {.source = 1.}};
    }

    Result
    solve(const Problem &problem, const unsigned int degree, const SemOptions &options = {})
    {
      Result result = SemSolver(options).run(problem, {.degree = degree, .tolerance = 1e-13});
      EXPECT_TRUE(result.convergence.converged);
      return result;
    }

    Errors
    errors(const Problem &problem, const unsigned int degree, const SemOptions &options = {})
    {
      return compute_quantities(problem, *solve(problem, degree, options).solution).error.value();
    }

    Convergence
    measure(const Problem &problem, const unsigned int degree, const SemOptions &options = {})
    {
      return SemSolver(options)
        .run(problem, {.degree = degree, .measure_convergence = true})
        .convergence;
    }

    double
    condition(const Problem &problem, const unsigned int degree, const SemOptions &options)
    {
      const Convergence convergence = measure(problem, degree, options);
      return convergence.lambda_max.value() / convergence.lambda_min.value();
    }

    const std::array<std::string, 3> smooth = {"exp(x)*sin(2*x+1)",
                                               "exp(x)*sin(2*y+1)",
                                               "exp(x)*sin(2*y+z)"};

    const Domain l_shape{.shape    = Shape::polygon,
                         .vertices = {{0, 0}, {1, 0}, {1, 1}, {-1, 1}, {-1, -1}, {0, -1}}};

    /// The cube in six tetrahedra, whose hexahedra are as skewed as those of real meshes.
    Problem
    on_tetrahedra(const std::string &solution)
    {
      Problem problem  = manufactured(3, box(1), solution);
      auto    mesh     = std::make_shared<CoarseMesh>(*problem.mesh);
      mesh->boundaries = mesh->regions;
      mesh->cells.clear();
      for (const auto &[a, b] :
           {std::pair(1U, 3U), {2U, 6U}, {4U, 5U}, {3U, 2U}, {6U, 4U}, {5U, 1U}})
        {
          CoarseMesh::Cell &cell =
            mesh->cells.emplace_back(CoarseMesh::Cell{CellShape::tetrahedron, {0, a, b, 7}});
          // A face with both ends of the diagonal is inside.
          for (unsigned int face = 0; face < 4; ++face)
            if (const auto &corners = reference_cell(cell.shape).faces[face];
                std::ranges::count(corners, 0) + std::ranges::count(corners, 3) < 2)
              cell.boundaries[face] = 0;
        }
      problem.mesh = mesh;
      return problem;
    }

    /// Two unit squares side by side, each a region and turned its own way.
    std::shared_ptr<CoarseMesh>
    two_squares()
    {
      constexpr unsigned int none = interior_face;
      return std::make_shared<CoarseMesh>(CoarseMesh{
        .vertices   = {{0, 0}, {1, 0}, {2, 0}, {0, 1}, {1, 1}, {2, 1}},
        .cells      = {{CellShape::quadrilateral, {5, 4, 2, 1}, 1, {1, none, 2, 2, none, none}},
                       {CellShape::quadrilateral, {1, 4, 0, 3}, 0, {2, 2, none, 0, none, none}}},
        .regions    = {{{1, "soft"}, {2, "stiff"}}, {{0}, {1}}},
        .boundaries = {{{1, "left"}, {2, "right"}, {3, "walls"}}, {{0}, {1}, {2}}}});
    }

    bool
    has_note(const Result &result, const std::string &words)
    {
      return std::ranges::any_of(result.notes, [&](const std::string &note) {
        return note.find(words) != std::string::npos;
      });
    }
  } // namespace

  TEST(Sem, ReproducesPolynomialsOfEveryDegree)
  {
    // Lobatto's rule is exact for u'' v across too if u has one degree less.
    for (unsigned int degree = 1; degree <= SemSolver::max_degree; ++degree)
      {
        const std::string power = "^" + std::to_string(degree - 1);
        EXPECT_LT(errors(manufactured(1, box(3), "x*(0.5+x/2)" + power), degree).max, 1e-11)
          << degree;
        EXPECT_LT(errors(manufactured(2, box(2), "((1+x)*(2-y)/4)" + power), degree).max, 1e-11)
          << degree;
      }
    EXPECT_LT(errors(manufactured(3, box(1), "((1+x+2*y-z)/4)^31"), 32).max, 1e-11);
  }

  TEST(ParallelSem, ConvergesAtOptimalOrders)
  {
    for (const unsigned int dimension : {1, 2, 3})
      {
        Problem problem            = manufactured(dimension, box(2), smooth.at(dimension - 1));
        problem.equation.diffusion = {formula("1+x^2")};
        const Errors coarse        = errors(problem, 3);
        problem.domain.refinements = 1;
        const Errors fine          = errors(problem, 3);
        EXPECT_NEAR(std::log2(coarse.l2 / fine.l2), 4, 0.3);
        EXPECT_NEAR(std::log2(coarse.h1 / fine.h1), 3, 0.3);
      }
  }

  TEST(ParallelSem, TakesAllBoundaryTypesWithEverySolver)
  {
    const std::vector<Field> uneven = {formula("x^2"), formula("y*(1+y)/2"), formula("z")};
    for (const unsigned int dimension : {1, 2, 3})
      for (const SemOptions &options : {SemOptions{},
                                        {.inner_solver = Inner::direct},
                                        {.inner_solver = Inner::algebraic_multigrid},
                                        {.preconditioner = Preconditioner::finite_element},
                                        {.diffusion = 2., .reaction = 0.},
                                        {.preconditioner = Preconditioner::none}})
        {
          Domain domain = box(dimension == 3 ? 1 : 3, {uneven.begin(), uneven.begin() + dimension});
          domain.subdivisions[2]      = 3;
          Problem problem             = manufactured(dimension, domain, smooth.at(dimension - 1));
          problem.equation.diffusion  = {formula("1+x^2")};
          problem.equation.reaction   = formula("exp(x)");
          problem.boundaries["left"]  = {.type = BoundaryType::neumann, .exact = true};
          problem.boundaries["right"] = {BoundaryType::robin, {}, formula("2+x"), true};
          EXPECT_LT(errors(problem, 9, options).max, 2e-8) << dimension;
        }
  }

  TEST(ParallelSem, ConvergesSpectrallyOnCurvedAndUnstructuredMeshes)
  {
    Problem disk            = manufactured(2, {.shape = Shape::disk, .refinements = 1}, smooth[1]);
    disk.equation.diffusion = {formula("3+x"), 0.5, 0.5, 1.};
    disk.boundaries["default"] = {BoundaryType::robin, {}, 2., true};
    EXPECT_LT(errors(disk, 12).max, 1e-9);

    Problem polygon            = manufactured(2, l_shape, smooth[1]);
    polygon.equation.diffusion = {2., -0.5, -0.5, 1.};
    EXPECT_LT(errors(polygon, 12).max, 1e-9);

    EXPECT_LT(errors(manufactured(3, {.shape = Shape::ball}, "x*y+z"), 10).max, 1e-5);
    EXPECT_LT(errors(on_tetrahedra("x^2-y*z"), 4).max, 1e-11);

    Problem sheared =
      manufactured(3, box(2, {formula("x+y/2"), formula("y+z/3"), formula("z")}), smooth[2]);
    sheared.equation.diffusion = {2., 0.5, 0.2, 0.5, 1., -0.3, 0.2, -0.3, 3.};
    EXPECT_LT(errors(sheared, 8).max, 1e-8);
  }

  TEST(ParallelSem, FollowsRegionsAndJumpsAtFaces)
  {
    const std::string solution = "if(x<1, x, 1+(x-1)/1e6)";
    Problem           problem{.domain = {.file = "given", .refinements = 2}, .mesh = two_squares()};
    problem.equation.exact_solution = formula(solution);
    problem.boundaries = {{"walls", {BoundaryType::neumann}}, {"right", {.value = 1 + 1e-6}}};
    Problem by_formula = problem;
    by_formula.equation.diffusion = {formula("if(x<1, 1, 1e6)")};
    problem.regions["stiff"]      = {.diffusion = {{1e6}}};
    for (const Problem &each : {problem, by_formula})
      {
        const Result result = solve(each, 6);
        EXPECT_LT(compute_quantities(each, *result.solution).error->max, 1e-7);
        EXPECT_TRUE(has_note(result, "tensor grid"));
        EXPECT_FALSE(has_note(result, "jumps"));
        EXPECT_LT(measure(each, 6).iterations, 25U);
      }
  }

  TEST(ParallelSem, KeepsItsRateAtAStiffFloatingInclusion)
  {
    Problem problem            = plain(2, box(8));
    problem.equation.diffusion = {formula("if(max(abs(x-0.5), abs(y-0.5))<0.25, 1e9, 1)")};
    EXPECT_LT(solve(problem, 8).convergence.iterations, 40U);
  }

  TEST(ParallelSem, IsNotMisledByRowsThatDominateTheResidual)
  {
    Problem problem               = manufactured(2, box(4), smooth[1]);
    problem.boundaries["default"] = {BoundaryType::robin, {}, 1e16, true};
    for (const Inner inner : {Inner::multigrid, Inner::algebraic_multigrid})
      EXPECT_LT(errors(problem, 10, {.inner_solver = inner}).max, 1e-8);
  }

  TEST(Sem, ConvergesAndWarnsWhenTheDiffusionJumpsInsideCells)
  {
    Problem problem     = plain(2, box(8));
    problem.equation    = {.diffusion = {formula("if((x-0.5)^2+(y-0.5)^2<0.1, 100, 1)")},
                           .source    = 1.};
    const Result result = solve(problem, 6);
    EXPECT_LT(result.convergence.iterations, 200U);
    EXPECT_TRUE(has_note(result, "jumps inside cells"));
    problem.equation.diffusion = {formula("x")};
    EXPECT_LT(solve(problem, 6).convergence.iterations, 30U);
  }

  TEST(Sem, IntegratesASourceThatIsSingularAtANode)
  {
    Problem problem            = manufactured(1, box(16), "x^1.5");
    problem.boundaries["left"] = {BoundaryType::neumann};
    EXPECT_LT(errors(problem, 8).max, 0.01);
  }

  TEST(ParallelSem, TakesADegreeForEachCellInOneDimension)
  {
    // Of degree 1, 7 and 3 on the cells between 0, 1/9, 4/9 and 1.
    const Problem problem =
      manufactured(1,
                   box(3, {formula("x^2")}),
                   "x + if(x<1/9, 0, if(x<4/9, (9*x-1)^4*(9*x-4)^3/30, (x-4/9)^3))");

    EXPECT_GT(errors(problem, 8, {.cell_degrees = {1, 6, 3}}).max, 1e-3);
    const Result result = solve(problem, 8, {.cell_degrees = {1, 7, 3}});
    EXPECT_EQ(result.dofs, 12U);
    EXPECT_EQ(result.degree, 7U);
    EXPECT_LT(compute_quantities(problem, *result.solution).error->max, 1e-7);
    EXPECT_LT(condition(problem, 8, {.cell_degrees = {32, 2, 17}}), 2.5);
  }

  TEST(ParallelSem, HasTheConditionNumbersOfAnIndependentComputation)
  {
    const SemOptions differences{.inner_solver = Inner::direct};
    const SemOptions elements{Preconditioner::finite_element, Inner::direct};
    const Problem    line   = plain(1, box(16));
    const Problem    square = plain(2, box(16));
    const Problem    cube   = plain(3, box(4));
    EXPECT_NEAR(condition(line, 4, differences), 1.69, 0.02);
    EXPECT_NEAR(condition(line, 32, differences), 2.32, 0.02);
    EXPECT_NEAR(condition(square, 4, differences), 2.70, 0.05);
    EXPECT_NEAR(condition(square, 8, differences), 3.07, 0.06);
    EXPECT_NEAR(condition(square, 4, elements), 5.65, 0.15);
    EXPECT_NEAR(condition(cube, 4, differences), 5.0, 0.15);
    EXPECT_NEAR(condition(cube, 4, elements), 20.6, 1);
    EXPECT_LT(condition(plain(2, box(3)), 32, differences), 3.7);
    EXPECT_LT(condition(cube, 4, {.inner_solver = Inner::direct, .weights = Weights::lobatto}),
              1.7);
  }

  TEST(Sem, PreconditionsWithTheGivenOrTheLocalCoefficients)
  {
    Problem problem    = plain(1, box(8));
    problem.equation   = {.diffusion = {4.}, .reaction = 1e5};
    const double local = condition(problem, 8, {});
    EXPECT_LT(local, 2.5);
    EXPECT_NEAR(condition(problem, 8, {.diffusion = 8., .reaction = 2e5}), local, 1e-6);
    EXPECT_GT(condition(problem, 8, {.reaction = 0.}), 1000);
    problem.equation = {.diffusion = {formula("exp(5*x)")}};
    EXPECT_LT(condition(problem, 8, {}), 2.5);
    EXPECT_GT(condition(problem, 8, {.diffusion = 1.}), 100);
  }

  TEST(ParallelSem, NeedsUnderFortyIterationsWithMultigrid)
  {
    const std::vector<Field> stretched = {formula("x^3"), formula("y/100")};
    for (const unsigned int degree : {4, 16})
      for (const Problem &problem : {plain(2, box(8)),
                                     plain(2, box(6, stretched)),
                                     plain(2, l_shape),
                                     plain(2, {.shape = Shape::disk}),
                                     plain(3, {.subdivisions = {1, 2, 3}})})
        for (const SemOptions &options : {SemOptions{},
                                          {.weights = Weights::gaps},
                                          {.inner_solver = Inner::algebraic_multigrid}})
          EXPECT_LT(measure(problem, degree, options).iterations, 40U);
    EXPECT_LT(measure(on_tetrahedra("0"), 8).iterations, 40U);
  }

  TEST(ParallelSem, KeepsGeometricMultigridForTensorsThatStretchingMakesIsotropic)
  {
    const auto is_geometric = [](const unsigned int dimension, const std::vector<Field> &tensor) {
      Problem problem            = manufactured(dimension, box(3), smooth.at(dimension - 1));
      problem.equation.diffusion = tensor;
      const Result result        = solve(problem, 11);
      EXPECT_LT(compute_quantities(problem, *result.solution).error->max, 1e-9);
      EXPECT_LT(measure(problem, 8).iterations, 40U);
      return has_note(result, "tensor grid");
    };
    EXPECT_TRUE(is_geometric(2, {formula("1+3*x"), 40., 40., 1e4}));
    EXPECT_TRUE(is_geometric(3, {1., 0., 0.02, 0., 100., 0., 0.02, 0., 0.01}));
    EXPECT_FALSE(is_geometric(2, {1., 0.7, 0.7, 1.}));
    EXPECT_FALSE(is_geometric(2, {formula("exp(8*x-4)"), 0., 0., 1.}));
  }

  TEST(Sem, KeepsItsRateWhenOnlyATinyTermHoldsTheSolution)
  {
    Problem problem               = manufactured(2, box(6), "cos(pi*x)");
    problem.boundaries["default"] = {BoundaryType::robin, {}, 1e-11, true};
    EXPECT_LT(solve(problem, 8).convergence.iterations, 30U);
  }

  TEST(ParallelSem, CyclesAsWellOnManyRanksAsOnOne)
  {
    for (const unsigned int dimension : {2, 3})
      {
        Problem problem           = plain(dimension, box(dimension == 2 ? 13 : 4));
        problem.boundaries["top"] = {BoundaryType::neumann};
        const Settings settings{.degree = 5, .measure_convergence = true};
        EXPECT_NEAR(SemSolver().run(problem, settings).convergence.iterations,
                    SemSolver().run(problem, settings, MPI_COMM_SELF).convergence.iterations,
                    1);
      }
  }

  TEST(ParallelSem, ReturnsTheZeroMeanSolutionOfSingularProblems)
  {
    for (const Inner inner : {Inner::multigrid, Inner::direct, Inner::algebraic_multigrid})
      {
        Problem problem               = manufactured(2, box(4), "cos(pi*x)*cos(2*pi*y)+x-0.5");
        problem.boundaries["default"] = {.type = BoundaryType::neumann, .exact = true};
        EXPECT_LT(errors(problem, 12, {.inner_solver = inner}).max, 1e-10);
        problem.equation.reaction = 1.;
        EXPECT_LT(errors(problem, 12, {.inner_solver = inner, .reaction = 0.}).max, 1e-10);
      }
    Problem periodic               = manufactured(2, box(3), "sin(2*pi*(x+y)+1)");
    periodic.boundaries["default"] = {BoundaryType::periodic};
    EXPECT_LT(errors(periodic, 14).max, 1e-10);
    periodic.equation = {.source = 1.};
    EXPECT_TRUE(test::is_refused([&] { solve(periodic, 4); }, "not compatible"));
  }

  TEST(ParallelSem, GradesTheMeshTowardPoints)
  {
    Problem corner = manufactured(2, l_shape, "(x^2+y^2)^(1/3)*cos(2/3*atan2(x+y, y-x))");
    corner.equation.manufactured    = false;
    const double uniform            = errors(corner, 6).l2;
    corner.domain.refine_at_points  = {{0, 0}};
    corner.domain.point_refinements = 10;
    EXPECT_LT(errors(corner, 6).l2, uniform / 100);

    for (const unsigned int dimension : {1, 2, 3})
      {
        Domain domain{
          .refinements = 1, .refine_at_points = {{0.5, 0, 0}, {1, 0, 0}}, .point_refinements = 2};
        const Problem problem = manufactured(dimension, domain, "x^2");
        const Result  result  = solve(problem, 8);
        EXPECT_EQ(result.cells, (1U << dimension) + 3 * 2 * dimension);
        EXPECT_LT(compute_quantities(problem, *result.solution).error->max, 1e-11);
      }
  }

  TEST(ParallelSem, AddsEarlierSolutionsToTheSource)
  {
    Problem problem           = manufactured(2, {.shape = Shape::disk}, smooth[1]);
    problem.equation.reaction = 5.;
    SemSolver      solver;
    const Settings settings{.degree = 16, .tolerance = 1e-13};
    const Result   first = solver.run(problem, settings);

    // The same solution again, with 3 u moved from the source into the history.
    problem.equation.source = formula("-3*" + smooth[1]);
    solver.set_up(problem, settings);
    solver.set_right_hand_side(problem, {0, {{4, first.solution}, {-1, first.solution}}});
    EXPECT_LT(compute_quantities(problem, *solver.solve(settings).solution).error->max, 1e-8);
  }

  TEST(ParallelSem, RefusesWhatItCannotSolve)
  {
    Problem    problem = manufactured(2, box(3), smooth[1]);
    const auto refuses =
      [&](const unsigned int degree, const SemOptions &options, const char *words) {
        return test::is_refused([&] { solve(problem, degree, options); }, words);
      };
    EXPECT_TRUE(refuses(33, {}, "from 1 to 32"));
    EXPECT_TRUE(refuses(4, {.cell_degrees = {2}}, "one dimension only"));
    problem.equation.reaction = -15.;
    EXPECT_LT(errors(problem, 10).max, 1e-9);
    problem.equation.reaction = -25.;
    EXPECT_TRUE(refuses(4, {}, "indefinite"));
    problem          = plain(2, box(3));
    problem.equation = {.diffusion = {formula("0.9-y")}};
    EXPECT_TRUE(refuses(4, {}, "must be positive"));
    problem.equation = {.advection = {1., 0.}};
    EXPECT_TRUE(refuses(4, {}, "advection"));
    problem = manufactured(1, box(3), "x");
    EXPECT_TRUE(refuses(4, {.cell_degrees = {2, 3}}, "each of the 3 coarse cells"));
    problem.boundaries["left"] = {.value = formula("1/x")};
    EXPECT_TRUE(refuses(4, {}, "finite"));
  }
} // namespace lobatto
