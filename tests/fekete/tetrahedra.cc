#include <lobatto/base/parallel.h>
#include <lobatto/fekete/fekete_solver.h>
#include <lobatto/output/quantities.h>
#include <lobatto/problem/formula.h>

#include <gtest/gtest.h>

#include <numbers>

#include "fekete/simplices/dirichlet_values.h"
#include "fekete/simplices/integrals.h"
#include "fekete/simplices/preconditioners.h"
#include "fekete/simplices/simplex_system.h"
#include "support/refusal.h"
#include "support/tetrahedra.h"

using namespace lobatto;
using namespace lobatto::internal;
using namespace lobatto::internal::simplices;

namespace
{
  using Kind = FeketeOptions::Solver;

  const std::string wave = "exp(x)*sin(2*y + z)";

  Field
  formula(const std::string &text)
  {
    return Field(Formula(text));
  }

  /// All data follows from the solution. The left side is Neumann, and the top Robin.
  Problem
  manufactured(const std::shared_ptr<const CoarseMesh> &mesh, const std::string &solution)
  {
    return {
      .dimension  = mesh->dimension,
      .mesh       = mesh,
      .equation   = {.exact_solution = formula(solution), .manufactured = true},
      .boundaries = {{"default", {.exact = true}},
                     {"left", {.type = BoundaryType::neumann, .exact = true}},
                     {"top", {.type = BoundaryType::robin, .coefficient = 3., .exact = true}}}};
  }

  Problem
  on_cube(const std::string &solution, const unsigned int n = 2)
  {
    return manufactured(test::jittered_box({.subdivisions = {n, n, n}}), solution);
  }

  struct Solved : Quantities
  {
    unsigned int iterations;
  };

  Solved
  solve(const Problem     &problem,
        const unsigned int degree,
        const Kind         kind      = Kind::vertex_star,
        const double       tolerance = 1e-13)
  {
    const Result result = FeketeSolver({.solver = kind, .fallback_iterations = 0})
                            .run(problem, {.degree = degree, .tolerance = tolerance});
    EXPECT_TRUE(result.convergence.converged);
    return {compute_quantities(problem, *result.solution), result.convergence.iterations};
  }

  unsigned int
  iterations(const Problem &problem, const unsigned int degree)
  {
    return solve(problem, degree, Kind::vertex_star, 1e-8).iterations;
  }

  unsigned int
  degree_from_3_to_6(const Simplex &cell)
  {
    return 3 + cell.id * 7 % 4;
  }
} // namespace

TEST(ParallelTetrahedra, ReproducePolynomialsOfTheirDegree)
{
  for (const unsigned int degree : {1, 2, 3, 4, 6})
    for (const Kind kind : {Kind::vertex_star, Kind::direct})
      {
        SCOPED_TRACE(degree);
        Problem problem            = on_cube("(0.2 + x/2 - y/3 + z/4)^" + std::to_string(degree));
        problem.equation.diffusion = {2., 0.5, 0.1, 0.5, 1., 0.3, 0.1, 0.3, 3.};
        problem.equation.reaction  = 2.;
        const Solved solved        = solve(problem, degree, kind);
        EXPECT_LT(solved.error->max, 1e-10);
        EXPECT_LT(solved.error->h1, 1e-9);
        EXPECT_LT(solved.imbalance.value(), 1e-10);
      }
}

TEST(ParallelTetrahedra, ConvergeSpectrallyWithVaryingTerms)
{
  Problem problem                       = on_cube(wave);
  problem.equation.diffusion            = {formula("2 + x*y - z/2")};
  problem.equation.reaction             = formula("1 + z");
  problem.boundaries["top"].coefficient = formula("2 + x");
  double error                          = solve(problem, 2).error->l2;
  for (const unsigned int degree : {4, 6, 8})
    {
      const double lower = std::exchange(error, solve(problem, degree).error->l2);
      EXPECT_LT(error, lower / 100) << degree;
    }
  EXPECT_LT(error, 1e-9);
}

TEST(ParallelTetrahedra, ConvergeAtOneOrderAboveTheDegree)
{
  Problem problem            = on_cube(wave);
  problem.domain.refinements = 1;
  const double coarse        = solve(problem, 2).error->l2;
  problem.domain.refinements = 2;
  EXPECT_NEAR(std::log2(coarse / solve(problem, 2).error->l2), 3, 0.15);
}

// With a unit source in the unit ball, u = (1 - r²) / 6 + 1 / (3 α) under a Robin condition.
TEST(ParallelTetrahedra, FollowACurvedBoundary)
{
  const Problem problem{
    .dimension  = 3,
    .mesh       = make_mesh(3, {.shape = Shape::ball}),
    .equation   = {.source = 1., .exact_solution = formula("(2 - x^2 - y^2 - z^2)/6")},
    .boundaries = {{"default", {.type = BoundaryType::robin, .coefficient = 2.}}}};
  const Solved solved = solve(problem, 8);
  EXPECT_LT(solved.error->l2, 1e-5);
  EXPECT_NEAR(solved.boundary_flux.begin()->second, -4 * std::numbers::pi / 3, 1e-5);
  EXPECT_LT(solved.imbalance.value(), 1e-10);
}

TEST(ParallelTetrahedra, GiveTheFluxOfEachSide)
{
  const Solved solved = solve(on_cube("x^2*y + 3*y*z^2 - z"), 3);
  for (const auto &[side, flux] : std::map<std::string, double>{{"left", 0},
                                                                {"right", 1},
                                                                {"bottom", -4. / 3},
                                                                {"top", 4. / 3},
                                                                {"back", 1},
                                                                {"front", 2}})
    EXPECT_NEAR(solved.boundary_flux.at(side), flux, 1e-9) << side;
}

TEST(ParallelTetrahedra, TakeFewIterationsAtAnyDegreeSizeAndContrast)
{
  constexpr unsigned int most = 60;
  EXPECT_LT(iterations(on_cube(wave), 9), most);
  EXPECT_LT(iterations(on_cube(wave, 9), 3), most);

  Problem problem{.dimension = 3,
                  .mesh      = test::jittered_box({.subdivisions = {4, 4, 4}}, 0),
                  .equation  = {.source = 1.}};
  problem.equation.diffusion = {formula("if(abs(x - 0.5) < 0.25 && abs(y - 0.5) < 0.25, 1e6, 1)")};
  EXPECT_LT(iterations(problem, 4), most);
  problem.equation.reaction = 1e8;
  EXPECT_LT(iterations(problem, 4), most);
}

TEST(ParallelTetrahedra, AreNotStalledByFlatCells)
{
  Problem      problem{.dimension = 3,
                       .mesh =
                    test::jittered_box({.upper_corner = {1, 1, 1e-3}, .subdivisions = {4, 4, 2}}),
                       .equation   = {.source = 2., .exact_solution = formula("x*(2 - x)")},
                       .boundaries = {{"default", {BoundaryType::neumann}}, {"left", {}}}};
  const Solved solved = solve(problem, 4, Kind::vertex_star, 1e-10);
  EXPECT_LT(solved.iterations, 40U);
  EXPECT_LT(solved.error->max, 1e-6);
}

TEST(ParallelTetrahedra, FallBackOnAFactorisationOnlyIfMostOfTheWayIsLeft)
{
  const Problem problem = on_cube("x^2*y - z^3");
  for (const unsigned int patience : {3, 35})
    {
      const Result result = FeketeSolver({.fallback_iterations = patience})
                              .run(problem, {.degree = 3, .tolerance = 1e-13});
      EXPECT_GT(result.convergence.iterations, patience);
      EXPECT_LT(result.convergence.residuals.back(), 1e-13);
      EXPECT_EQ(result.notes.size(), patience == 3 ? 1U : 0U);
      EXPECT_LT(compute_quantities(problem, *result.solution).error->max, 1e-10);
    }
}

TEST(ParallelTetrahedra, JoinPeriodicSidesAndFindTheSolutionOfZeroMean)
{
  for (const unsigned int n : {1, 3})
    {
      SCOPED_TRACE(n);
      Problem problem     = manufactured(make_mesh(3, {.subdivisions = {n, 1, n}}),
                                     "sin(1 + 2*pi*x)*(y - 1/2) + cos(2*pi*z)");
      problem.boundaries  = {{"default", {BoundaryType::periodic}},
                             {"bottom", {.type = BoundaryType::neumann, .exact = true}},
                             {"top", {.type = BoundaryType::neumann, .exact = true}}};
      const Solved solved = solve(problem, n == 1 ? 12 : 8, Kind::vertex_star, 1e-10);
      EXPECT_LT(solved.error->l2, 1e-5);
      EXPECT_NEAR(solved.integral, 0, 1e-12);
    }
}

// The root of the distance from a corner has an infinite gradient there.
TEST(ParallelTetrahedra, ResolveASingularCornerByPointRefinement)
{
  Problem problem    = on_cube("(x^2 + y^2 + z^2)^(1/4)");
  problem.boundaries = {{"default", {.exact = true}}};
  const double plain = solve(problem, 4).error->h1;
  problem.domain     = {.refine_at_points = {{0, 0, 0}}, .point_refinements = 6};
  EXPECT_LT(solve(problem, 4).error->h1, plain / 15);
}

TEST(ParallelTetrahedra, StayContinuousBetweenCellsOfDifferentDegrees)
{
  const FeketeOptions options;
  const Settings      settings{.tolerance = 1e-13};
  const auto          error_for = [&](const Problem &problem) {
    SimplexSystem system(problem, degree_from_3_to_6, options, MPI_COMM_WORLD);
    system.update_operator(problem, settings);
    system.set_data(problem, 0, {});
    const Result result = system.solve(settings);
    EXPECT_EQ(result.degree, 6U);
    EXPECT_LT(result.convergence.iterations, 100U);
    const Quantities quantities = compute_quantities(problem, *result.solution);
    EXPECT_LT(quantities.imbalance.value(), 1e-10);
    return quantities.error->h1;
  };
  EXPECT_LT(error_for(on_cube("x^3 - 2*x*y*z + y^2*z")), 1e-9);

  // The space holds that of degree 3, so it must do better in the energy.
  EXPECT_LT(error_for(on_cube(wave)), solve(on_cube(wave), 3).error->h1);
}

// The components exchange strongly, and have their Dirichlet data on different sides.
TEST(ParallelTetrahedra, SolveForTwoCoupledComponentsOfMixedDegree)
{
  Problem problem            = on_cube("x^3 - y*z");
  problem.equation.reaction  = 50.;
  problem.equation.coupling  = {0., formula("-40 - x")};
  problem.further_components = {
    {.equation   = {.diffusion      = {5.},
                    .reaction       = 60.,
                    .coupling       = {formula("-40 - x"), 0.},
                    .exact_solution = formula("1 + x*y*z - z^2"),
                    .manufactured   = true},
     .boundaries = {{"default", {.type = BoundaryType::neumann, .exact = true}},
                    {"left", {.exact = true}}}}};

  const auto space =
    std::make_shared<const Space>(SimplexMesh(problem, MPI_COMM_WORLD), degree_from_3_to_6, 2);
  Skeleton     skeleton(*space, prepare_numbering(space->mesh)());
  CellMatrices matrices(*space, SystemForm(problem));
  skeleton.fix_dirichlet_unknowns(matrices.form);
  const CondensedOperator condensed(skeleton, matrices);

  batched::Array loads(space->vector_size);
  for (unsigned int c = 0; c < 2; ++c)
    {
      const WeakForm &form = matrices.form.components[c];
      const auto      source =
        [&](const MappedPoints &points, std::span<const double>, const std::span<double> weighted) {
          form.sample_source(points, 0, weighted);
          apply_weights(points, weighted, weighted);
        };
      integrate_cells(*space, c, nullptr, source, loads);
      add_boundary_loads(*space, c, form, 0, loads);
    }
  const batched::Array rhs    = condensed.condense(loads);
  batched::Array       values = interpolate_dirichlet_data(skeleton, matrices.form.components, 0);
  const Convergence    convergence =
    conjugate_gradients({MPI_COMM_WORLD,
                         skeleton.partition.n_owned(),
                         std::bind_front(&CondensedOperator::apply, &condensed),
                         make_low_energy_preconditioner(condensed, matrices, {})},
                        values,
                        rhs,
                        {.tolerance = 1e-13});
  EXPECT_LT(convergence.iterations, 100U);
  const batched::Array coefficients = condensed.recover(loads, values);
  for (unsigned int c = 0; c < 2; ++c)
    EXPECT_LT(
      compute_quantities(problem.component(c), SimplexSolution(space, coefficients, c)).error->max,
      1e-9);
}

TEST(ParallelTetrahedra, GetADefaultDegreeThatFallsWithTheirNumber)
{
  Problem problem = on_cube("x");
  EXPECT_EQ(FeketeSolver().run(problem, {}).degree, 8U);

  // These are 1.6 million cells, for which only the memory is asked.
  problem.domain.refinements = 5;
  EXPECT_LE(FeketeSolver().memory_needed(problem, {}),
            FeketeSolver().memory_needed(problem, {.degree = 2}));
}

TEST(ParallelTetrahedra, RefuseWhatTheyCannotSolveOnEveryRank)
{
  Problem problem = on_cube("x");
  EXPECT_TRUE(test::is_refused([&] { solve(problem, 17); }, "1 to 16"));
  EXPECT_TRUE(test::is_refused([&] { solve(problem, 2, Kind::balancing); }, "Fekete/Solver"));
  problem.equation.reaction = -200.;
  EXPECT_TRUE(test::is_refused([&] { solve(problem, 3); }, "indefinite"));
  problem.equation.diffusion = {formula("x + y + z - 0.3")};
  EXPECT_TRUE(test::is_refused([&] { solve(problem, 3); }, "positive"));
  problem.domain.refinements = 5;
  EXPECT_TRUE(test::is_refused([&] { solve(problem, 16); }, "would fit"));
}
