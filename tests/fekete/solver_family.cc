// The solvers of the two papers. Published values are from Tables I to IV of Pasquetti, Rapetti,
// Pavarino and Zampieri, and from Tables 1 and 3 of Pasquetti and Rapetti.
#include <lobatto/fekete/fekete_solver.h>
#include <lobatto/mesh/make_mesh.h>
#include <lobatto/output/quantities.h>
#include <lobatto/problem/formula.h>

#include <gtest/gtest.h>

#include "support/files.h"
#include "support/refusal.h"

namespace lobatto
{
  namespace
  {
    using Kind      = FeketeOptions::Solver;
    using Multigrid = FeketeOptions::Multigrid;

    Field
    formula(const std::string &text)
    {
      return Field(Formula(text, {.normal = true}));
    }

    Problem
    problem_on(const Domain &domain)
    {
      return {.domain = domain, .mesh = make_mesh(2, domain)};
    }

    Convergence
    converge(const Problem &problem, const FeketeOptions &options, const Settings &settings)
    {
      Convergence convergence = FeketeSolver(options).run(problem, settings).convergence;
      EXPECT_TRUE(convergence.converged);
      return convergence;
    }

    double
    condition_number(const Convergence &convergence)
    {
      return convergence.lambda_max.value() / convergence.lambda_min.value();
    }

    /// -Δu + u = f for the solution of the p-multigrid paper, with Dirichlet data.
    Problem
    multigrid_problem(const Domain &domain)
    {
      const Formula u("sin(2*x + y) * sin(x + 1) * sin(1 - y)");
      const Formula u_x             = u.derivative(Variable::x);
      const Formula u_y             = u.derivative(Variable::y);
      Problem       problem         = problem_on(domain);
      problem.equation              = {.reaction = 1.,
                                       .source =
                                         Field(u - u_x.derivative(Variable::x) - u_y.derivative(Variable::y)),
                                       .exact_solution = Field(u)};
      problem.boundaries["default"] = {BoundaryType::dirichlet, Field(u)};
      return problem;
    }

    BoundaryCondition
    exact_flux(const Problem &problem)
    {
      const Formula &u = *problem.equation.exact_solution->formula();
      return {BoundaryType::neumann,
              Field(Formula(Variable::nx) * u.derivative(Variable::x) +
                    Formula(Variable::ny) * u.derivative(Variable::y))};
    }

    /// From the fourth cycle to the end.
    double
    rate_per_sweep(const Problem                   &problem,
                   const unsigned int               degree,
                   const std::vector<unsigned int> &coarse_degrees)
    {
      const Convergence run =
        converge(problem,
                 {Kind::p_multigrid,
                  {},
                  {.coarse_degrees = coarse_degrees, .iteration = Multigrid::Iteration::v_cycle}},
                 {.degree = degree, .tolerance = 1e-11});
      return std::pow(run.residuals.back() / run.residuals.at(4), 1. / (8 * (run.iterations - 4)));
    }
  } // namespace

  TEST(ParallelFeketeFamily, EverySolverFindsTheSameSolution)
  {
    // An unstructured mesh, and one of two cells, which leaves a rank empty.
    for (const Domain &domain :
         {Domain{.shape = Shape::disk, .refine_at_points = {{0.2, 0.1}}, .point_refinements = 1},
          Domain()})
      for (const unsigned int degree : {1, 2, 5})
        for (const bool singular : {false, true})
          {
            Problem problem  = problem_on(domain);
            problem.equation = {.diffusion = {formula("2 + x")}, .source = -1.};
            problem.boundaries["default"] =
              singular ? BoundaryCondition{BoundaryType::neumann, formula("(2 + x)*nx + x*ny")}
                       : BoundaryCondition{BoundaryType::dirichlet, formula("x*y + exp(y)")};
            const auto value = [&](const FeketeOptions &options) {
              const Result result =
                FeketeSolver(options).run(problem, {.degree = degree, .tolerance = 1e-12});
              EXPECT_TRUE(result.convergence.converged);
              return probe(*result.solution, {{0.3, 0.6}})[0];
            };
            const double direct = value({Kind::direct});
            for (const Kind kind :
                 {Kind::cg, Kind::schur, Kind::neumann_neumann, Kind::balancing, Kind::p_multigrid})
              EXPECT_NEAR(value({kind}), direct, 1e-9)
                << "solver " << static_cast<int>(kind) << ", degree " << degree;
            EXPECT_NEAR(value({Kind::p_multigrid,
                               {},
                               {.coarse_matrices = Multigrid::CoarseMatrices::direct,
                                .iteration       = Multigrid::Iteration::v_cycle}}),
                        direct,
                        1e-9);
          }
  }

  TEST(ParallelFeketeFamily, ReproducesTheNeumannNeumannTables)
  {
    struct Row
    {
      Kind         kind;
      unsigned int degree;
      double       iterations;
      double       condition_number;
    };
    Problem problem  = problem_on({.lower_corner = {-1, -1}, .subdivisions = {4, 4}});
    problem.equation = {.reaction = 1., .source = formula("(1 + 2*pi^2) * sin(pi*x) * sin(pi*y)")};
    // Up to degree 6 the built-in nodes are the published ones.
    for (const Row &row : {Row{Kind::cg, 3, 33, 84.34},
                           {Kind::cg, 6, 103, 729.56},
                           {Kind::schur, 3, 24, 45.04},
                           {Kind::schur, 12, 62, 265.68},
                           {Kind::neumann_neumann, 6, 31, 62.62},
                           {Kind::neumann_neumann, 12, 38, 87.12},
                           {Kind::balancing, 3, 10, 2.11},
                           {Kind::balancing, 12, 18, 7.03}})
      {
        const Convergence run =
          converge(problem, {row.kind}, {.degree = row.degree, .tolerance = 1e-8});
        EXPECT_NEAR(run.iterations, row.iterations, 4);
        EXPECT_NEAR(condition_number(run) / row.condition_number, 1, 0.01);
      }
  }

  TEST(ParallelFeketeFamily, BalancingMindsNeitherFloatingCellsNorJumps)
  {
    const Settings settings{.degree = 6, .tolerance = 1e-8, .measure_convergence = true};
    const double   few =
      condition_number(converge(problem_on({.subdivisions = {6, 6}}), {Kind::balancing}, settings));
    Problem problem = problem_on({.subdivisions = {16, 16}});
    EXPECT_LT(condition_number(converge(problem, {Kind::balancing}, settings)), 1.15 * few);
    problem.equation.diffusion = {formula("if(sin(4*pi*x) * sin(4*pi*y) > 0, 1e6, 1)")};
    EXPECT_LT(condition_number(converge(problem, {Kind::balancing}, settings)), 2 * few);
  }

  TEST(FeketeFamily, TranspositionRanksFirstOnOneTriangle)
  {
    const Problem problem =
      multigrid_problem({.shape = Shape::polygon, .vertices = {{-1, -1}, {1, -1}, {-1, 1}}});
    const auto sweeps = [&](Multigrid multigrid) {
      multigrid.iteration = Multigrid::Iteration::sweeps;
      return converge(
               problem, {Kind::p_multigrid, {}, multigrid}, {.degree = 12, .tolerance = 1e-6})
        .iterations;
    };
    const auto direct     = Multigrid::CoarseMatrices::direct;
    const auto aggregated = sweeps({.coarse_degrees = {{6}}});
    const auto alone      = sweeps({.coarse_degrees = std::vector<unsigned int>()});
    EXPECT_EQ(sweeps({.coarse_degrees = {{6}}, .coarse_matrices = direct}), aggregated);
    EXPECT_EQ(sweeps({.coarse_degrees = {{3, 6}}}), aggregated);
    EXPECT_EQ(sweeps({.coarse_degrees = {{3, 6}}, .keep_corrections = true}), aggregated);
    for (const auto restriction : {Multigrid::Restriction::interpolation,
                                   Multigrid::Restriction::projection,
                                   Multigrid::Restriction::filter})
      {
        const auto count = sweeps({{{6}}, restriction, direct});
        EXPECT_GT(count, 1.5 * aggregated);
        EXPECT_LT(count, alone);
      }
  }

  TEST(ParallelFeketeFamily, MultigridRateDependsOnTheFinestDegreeAlone)
  {
    Problem      problem = multigrid_problem({.upper_corner = {10, 10}, .subdivisions = {4, 4}});
    const double rate    = rate_per_sweep(problem, 12, {6});
    EXPECT_LT(rate, 0.89);
    EXPECT_NEAR(rate_per_sweep(problem, 12, {1, 3, 6}), rate, 0.02);
    problem.boundaries["top"] = problem.boundaries["left"] = exact_flux(problem);
    EXPECT_LT(rate_per_sweep(problem, 12, {3, 6}), 0.89);

    problem = multigrid_problem({.upper_corner = {10, 10}, .subdivisions = {9, 9}});
    problem.boundaries["default"] = exact_flux(problem);
    EXPECT_NEAR(rate_per_sweep(problem, 12, {3, 6}), rate, 0.03);
    EXPECT_LT(rate_per_sweep(
                multigrid_problem({.upper_corner = {10, 10}, .subdivisions = {3, 3}}), 18, {3, 9}),
              0.94);
  }

  TEST(ParallelFeketeFamily, SymmetricCycleHasItsSpectrumInTheUnitInterval)
  {
    const Convergence run = converge(problem_on({.shape = Shape::disk, .refinements = 1}),
                                     {Kind::p_multigrid},
                                     {.degree = 9, .measure_convergence = true});
    EXPECT_LE(run.lambda_max.value(), 1 + 1e-9);
    EXPECT_GT(run.lambda_min.value(), 0.2);
  }

  TEST(FeketeFamily, NodeFileChangesTheSpectrumButNotTheSolution)
  {
    const test::ScratchFolder folder;
    std::string               rows = "1,0,0\n0,1,0\n0,0,1\n0.1,0.2,0.7\n";
    for (const char *row : {"A,B,0", "B,A,0", "0,A,B", "0,B,A", "A,0,B", "B,0,A"})
      {
        for (const char c : std::string(row))
          rows += c == 'A' ? "0.7236067977" : c == 'B' ? "0.2763932023" : std::string(1, c);
        rows += '\n';
      }
    const Problem  problem = multigrid_problem({.subdivisions = {3, 3}});
    const Settings settings{.degree = 3, .tolerance = 1e-13};
    const Result   fekete = FeketeSolver({Kind::cg}).run(problem, settings);
    const Result   moved =
      FeketeSolver({Kind::cg, folder.write("nodes.csv", rows)}).run(problem, settings);
    EXPECT_GT(condition_number(moved.convergence), 2 * condition_number(fekete.convergence));
    EXPECT_NEAR(
      probe(*moved.solution, {{0.4, 0.7}})[0], probe(*fekete.solution, {{0.4, 0.7}})[0], 1e-11);
  }

  TEST(FeketeFamily, RefusesOptionsThatDoNotFit)
  {
    const auto refused = [](const FeketeOptions &options, const std::string &words) {
      return test::is_refused([&] { FeketeSolver(options).run(problem_on({}), {.degree = 6}); },
                              words);
    };
    EXPECT_TRUE(refused({Kind::p_multigrid, {}, {.coarse_degrees = {{3, 6}}}}, "below the degree"));
    EXPECT_TRUE(
      refused({Kind::p_multigrid, {}, {.restriction = Multigrid::Restriction::filter}}, "v_cycle"));
    EXPECT_TRUE(refused({Kind::cg, "absent.csv"}, "absent.csv"));
  }
} // namespace lobatto
