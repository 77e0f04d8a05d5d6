#include <lobatto/base/memory.h>
#include <lobatto/base/parallel.h>

#include <support/files.h>
#include <support/refusal.h>

#include "problems.h"

using namespace lobatto;
using namespace lobatto::test;

namespace
{
  /// Unit squares in a row, each a region and a boundary of its own.
  std::shared_ptr<CoarseMesh>
  two_squares(const bool joined)
  {
    auto mesh        = std::make_shared<CoarseMesh>();
    mesh->regions    = {{{1, "first"}, {2, "second"}}, {{0}, {1}}};
    mesh->boundaries = mesh->regions;
    for (unsigned int i = 0; i < (joined ? 3 : 4); ++i)
      mesh->vertices.insert(mesh->vertices.end(), {Point(i, 0), Point(i, 1)});
    for (const unsigned int k : {0, 1})
      {
        const unsigned int v = k * (joined ? 2 : 4);
        mesh->cells.push_back({CellShape::quadrilateral,
                               {v, v + 2, v + 1, v + 3},
                               k,
                               {k, k, k, k, interior_face, interior_face}});
        mesh->cells[k].boundaries[1 - k] = joined ? interior_face : k;
      }
    return mesh;
  }
} // namespace

TEST(ParallelHps, ReproducesPolynomialsOfItsDegree)
{
  const Terms terms = {{"2", "0.5", "-0.2", "1"}, {"1", "-2"}, "-3"};
  for (const Domain &domain : {grid(1, 1), grid(3, 2), skewed_grid(3), pentagon(0), pentagon(1)})
    for (const unsigned int degree : {1, 2, 3, 4, 7, 8, 13})
      {
        const std::string u = "((3 + x - 2*y)/4)^" + std::to_string(degree);
        Manufactured      problem(domain, u, terms);
        problem.set("1", BoundaryType::neumann).set("2", BoundaryType::robin, 2);
        EXPECT_LT(errors(problem, solve(problem, degree)).h1, 1e-11) << degree;
        EXPECT_LT(error(Manufactured(domain, u), degree), 1e-13) << degree;
      }
}

TEST(ParallelHps, ConvergesSpectrallyForTheWholeEquation)
{
  for (const Domain &domain :
       {skewed_grid(2), pentagon(1), Domain{.shape = Shape::disk, .refinements = 1}})
    {
      Manufactured problem(domain, wave, general);
      if (domain.shape != Shape::disk)
        problem.set("1", BoundaryType::neumann).set("3", BoundaryType::robin, 1.5);
      EXPECT_GT(error(problem, 4), 1e-6);
      EXPECT_LT(error(problem, 8), 1e-5);
      EXPECT_LT(error(problem, 18), 1e-12);
    }
}

TEST(ParallelHps, TakesCurvedTrianglesAroundAHole)
{
  const Domain domain{.file = source_directory() / "parameter_files/meshes/plate_with_hole.geo"};
  Manufactured problem(domain, "sin(20*x)*cos(30*y)", {.reaction = "-500"});
  EXPECT_LT(errors(problem, solve(problem.set("hole", BoundaryType::neumann), 10)).max, 1e-9);
}

TEST(Hps, ResolvesWavesInOneCellOfDegree100)
{
  const std::string u = "sin(70*x + 1)*cos(60*y)";
  EXPECT_LT(
    error(Manufactured(grid(1, 1), u, {.advection = {"3", "1"}, .reaction = "-5000*(1 + y)"}), 100),
    1e-11);
  const Domain triangle{.shape = Shape::polygon, .vertices = {{0, 0}, {1, 0.1}, {0.2, 0.9}}};
  EXPECT_LT(error(Manufactured(triangle, u, {.reaction = "-5000"}), 100), 1e-11);
  EXPECT_LT(error(Manufactured(skewed_grid(1), "sin(20*x + 1)*cos(15*y)"), 48), 1e-11);
}

TEST(Hps, HelmholtzConvergesWithAnOrderAboveTheDegree)
{
  // Equation (3.5.1) of the thesis, which has order p - 1.
  for (const auto &[degree, cells] : {std::pair(5U, 8U), {10U, 4U}})
    {
      const auto on = [p = degree](const unsigned int n) {
        const std::string w = std::to_string(p);
        return error(Manufactured({.lower_corner = {-1, -1}, .subdivisions = {n, n, 1}},
                                  "cos(" + w + "*x)*cos(" + w + "*y)",
                                  {.reaction = "-2*" + w + "^2"}),
                     p);
      };
      EXPECT_GT(std::log2(on(cells) / on(2 * cells)), degree + 0.5);
    }
}

TEST(ParallelHps, CellsAndSubtreesMaySitOnDirichletEigenvalues)
{
  // Of each cell, of a cell twice over, of 2 by 2 cells, of half the square, and of the whole.
  for (const std::string eigenvalue : {"32", "80", "8", "5", "2", "32*(1 + 1e-7)", "32*(1 + 1e-4)"})
    for (const bool advection : {false, true})
      for (const bool low_memory : {false, true})
        {
          // This advection shifts the eigenvalues by |b|²/4.
          const Terms  terms = {.advection = {"0", advection ? "2" : "0"},
                                .reaction  = "-pi^2*" + eigenvalue + (advection ? " - 1" : "")};
          Manufactured problem(grid(4, 4), wave, terms);
          problem.set("right", BoundaryType::robin, 1);
          EXPECT_LT(error(problem, 14, {.low_memory = low_memory}), 1e-11) << eigenvalue;
        }
}

TEST(ParallelHps, ReportsASingularProblem)
{
  for (const unsigned int cells : {1, 2, 3})
    for (const std::string eigenvalue : {"2", "5", "8"})
      {
        const Manufactured problem(grid(cells, cells), wave, {.reaction = "-pi^2*" + eigenvalue});
        EXPECT_TRUE(is_refused([&] { solve(problem, 16); }, "the problem is singular"));
      }
  const Manufactured near(grid(2, 2), wave, {.reaction = "-2*pi^2*(1 + 1e-7)"});
  const Result       result = solve(near, 16);
  EXPECT_LT(errors(near, result).l2, 1e-7);
  EXPECT_TRUE(result.notes.at(0).starts_with("The problem is nearly singular"));
}

TEST(ParallelHps, FloatingProblemsHaveZeroMean)
{
  // The constants are the null space, then exp(x) is, and then there is none.
  const std::string u = "cos(pi*x)*y + x - 0.5";
  for (const Terms &terms : {Terms(),
                             Terms{.advection = {"y", "-x"}},
                             Terms{.advection = {"sin(pi*x)", "0"}},
                             Terms{.advection = {"x", "0"}}})
    {
      Manufactured problem(grid(3, 2), u, terms);
      EXPECT_LT(error(problem.set("default", BoundaryType::neumann), 14), 1e-11);
      if (terms.advection[0] == "x")
        continue;
      problem.equation.source = Field(*problem.equation.source.formula() + 1.);
      EXPECT_TRUE(is_refused([&] { solve(problem, 6); }, "not compatible"));
    }
}

TEST(ParallelHps, EachPieceFloatsOrNotByItself)
{
  Problem problem{.mesh = two_squares(false)};
  problem.regions["first"]     = {.source         = Field(Formula("pi^2*cos(pi*x)")),
                                  .exact_solution = Field(Formula("cos(pi*x)"))};
  problem.regions["second"]    = {.exact_solution = 3.};
  problem.boundaries["first"]  = {BoundaryType::neumann};
  problem.boundaries["second"] = {BoundaryType::dirichlet, 3.};
  EXPECT_LT(error(problem, 18), 1e-12);
}

TEST(ParallelHps, MatchesTheConormalFluxAtAJump)
{
  // With A = (k, 1; 1, 2) on the left and (1, 0; 0, 1) on the right, k u_x + u_y must be
  // continuous.
  for (const double k : {3., 1e8})
    {
      const Field left(Formula("y + (x - 1)/" + std::to_string(k)));
      const Field right(Formula("y + 2*(x - 1)"));
      Problem     problem{.domain = {.refinements = 1}, .mesh = two_squares(true)};
      problem.regions["first"]     = {.diffusion      = std::vector<Field>{k, 1., 1., 2.},
                                      .exact_solution = left};
      problem.regions["second"]    = {.exact_solution = right};
      problem.boundaries["first"]  = {BoundaryType::dirichlet, left};
      problem.boundaries["second"] = {BoundaryType::dirichlet, right};
      EXPECT_LT(error(problem, 6), 1e-12);
    }
}

TEST(ParallelHps, JoinsPeriodicSides)
{
  const Terms  terms = {.advection = {"1", "2"}, .reaction = "-10"};
  const Domain triangles{
    .shape = Shape::polygon, .vertices = {{0, 0}, {1, 0}, {1, 1}, {0, 1}}, .refinements = 1};
  for (const Domain &domain : {grid(1, 1), grid(3, 2), triangles})
    {
      Manufactured problem(domain, "sin(2*pi*x + 1)*cos(2*pi*y + 2)", terms);
      EXPECT_LT(error(problem.set("default", BoundaryType::periodic), 24), 1e-12);
    }
  const Domain graded{.subdivisions      = {3, 2, 1},
                      .refine_at_points  = {{0, 0}, {1, 0.3}, {0.5, 1}},
                      .point_refinements = 3};
  EXPECT_LT(error(Manufactured(graded, "sin(2*pi*x + 1)*cos(2*pi*y + 2)", terms)
                    .set("default", BoundaryType::periodic),
                  16),
            1e-10);
  Manufactured channel(grid(2, 3), "sin(2*pi*x + 1)*exp(y)");
  channel.set("left", BoundaryType::periodic);
  EXPECT_TRUE(is_refused([&] { solve(channel, 4); }, "no partner"));
  EXPECT_LT(error(channel.set("right", BoundaryType::periodic), 18), 1e-12);
  EXPECT_LT(error(channel, 4, {.adaptive_tolerance = 1e-8, .max_adaptive_degree = 7}), 1e-8);
}

TEST(ParallelHps, OptionsLeaveTheSolutionAsItIs)
{
  const Manufactured problem(skewed_grid(12), "sin(30*x*y)", general);
  const double       plain = error(problem, 9, {.threads = 1});
  EXPECT_GT(plain, 1e-8);
  EXPECT_NEAR(error(problem, 9, {.threads = 3}), plain, 1e-12);
  EXPECT_NEAR(error(problem, 9, {.low_memory = true, .threads = 2}), plain, 1e-12);
  const Result serial = HpsSolver().run(problem, {.degree = 9}, MPI_COMM_SELF);
  EXPECT_NEAR(errors(problem, serial).l2, plain, 1e-12);
}

TEST(ParallelHps, EachCellMayHaveItsOwnDegree)
{
  const Manufactured problem(pentagon(2), "x^5 - x^2*y^3 + y", general);
  const Result       result =
    solve(problem, 1, {.cell_degree = Field(Formula("8 + 3*sin(40*x + 30*y)"))});
  EXPECT_EQ(result.degree, 11U);
  EXPECT_LT(errors(problem, result).l2, 1e-12);

  // Two cells of degrees 3 and 5 share an edge of degree 3.
  const HpsOptions two = {.cell_degree = Field(Formula("2 + 4*x"))};
  EXPECT_EQ(solve(Manufactured(grid(2, 1), "x"), 1, two).dofs, 16U + 36 - 6);
}

TEST(ParallelHps, NewDataReusesTheFactors)
{
  HpsSolver    solver;
  Manufactured first(skewed_grid(3), wave, general);
  const Result before = solver.run(first.set("top", BoundaryType::robin, 2), {.degree = 16});

  // The operator must not be read again.
  Manufactured second(skewed_grid(3), "exp(x - y)", general);
  second.set("top", BoundaryType::robin, 2).equation.reaction = 1e3;
  solver.set_right_hand_side(second, {});
  EXPECT_LT(errors(second, solver.solve({})).l2, 1e-12);
  EXPECT_LT(errors(first, before).l2, 1e-12);
}

TEST(ParallelHps, NewtonsMethodConvergesQuadratically)
{
  // -Δu + u³ = f.
  Manufactured problem(pentagon(1), wave);
  const Field  source(*problem.equation.source.formula() + Formula("(" + wave + ")^3"));
  HpsSolver    solver;
  Result       result = solver.run(problem, {.degree = 14});
  Field        u      = 0.;
  double       before = 1;
  for (int step = 0; step < 4; ++step)
    {
      problem.equation.reaction = [u](const Point &x) { return 3 * std::pow(u(x), 2); };
      problem.equation.source   = [u, source](const Point &x) {
        return source(x) + 2 * std::pow(u(x), 3);
      };
      solver.set_up(problem, {});
      solver.set_right_hand_side(problem, {});
      result             = solver.solve({});
      u                  = HpsSolver::as_field(result.solution);
      const double after = errors(problem, result).l2;
      EXPECT_LT(after, before * before + 1e-12);
      before = after;
    }
  EXPECT_LT(before, 1e-12);
  if (parallel::size(MPI_COMM_WORLD) == 1)
    {
      EXPECT_NEAR(HpsSolver::as_field(result.solution, 1)({0.5, 0.7}),
                  2 * std::cos(2.4) * std::cos(1.5),
                  1e-9);
    }
}

TEST(ParallelHps, AVertexTakesTheLimitOrTheMeanOfItsData)
{
  Manufactured limit(grid(3, 3), "x*log(x^2 + y^2)/2 - y*atan2(y, x)");
  limit.equation.source = 0.;
  EXPECT_LT(error(limit, 12), 1e-5);
  limit.boundaries["default"].value = Field(Formula("log(x^2 + y^2)"));
  EXPECT_TRUE(is_refused([&] { solve(limit, 4); }, "not finite"));

  // The four turns of this problem add up to the constant 1.
  Problem lid{.mesh = make_mesh(2, grid(3, 3))};
  lid.boundaries["top"].value = 1.;
  EXPECT_NEAR(compute_quantities(lid, *solve(lid, 4).solution).integral, 0.25, 1e-14);
}

TEST(ParallelHps, AReactionMayBeTooWeakToHoldTheSolution)
{
  for (const unsigned int dimension : {1, 2})
    {
      const auto with = [dimension](const std::string &reaction) {
        return Manufactured(grid(2, 2), "2 + cos(pi*x)", {.reaction = reaction}, dimension)
          .set("default", BoundaryType::neumann);
      };
      EXPECT_LT(error(with("1e-6"), 14), 1e-7);
      EXPECT_TRUE(solve(with("1e-6"), 14).notes.empty());
      EXPECT_TRUE(solve(with("1e-11"), 14).notes.at(0).starts_with("The problem is nearly"));
      EXPECT_TRUE(is_refused([&] { solve(with("1e-16"), 14); }, "the problem is singular"));
    }
}

TEST(ParallelHps, RefusesWideBandsThatDoNotFit)
{
  // A kink makes each leaf dense, at 6 GB for its factors.
  const Domain  domain = grid(2 + static_cast<unsigned int>(available_memory() / 1e9), 1);
  const Problem problem{.domain   = domain,
                        .mesh     = make_mesh(2, domain),
                        .equation = {.reaction = Field(Formula("abs(sin(1e3*x + 9*y))"))}};
  HpsSolver     solver;
  solver.make_mesh(problem, {.degree = 200}, MPI_COMM_WORLD);
  EXPECT_TRUE(is_refused([&] { solver.set_up(problem, {}); }, "memory"));
}

TEST(ParallelHps, RefusesBadInputOnAllRanks)
{
  Manufactured problem(grid(4, 4), "x");
  EXPECT_TRUE(is_refused([&] { solve(problem, 201); }, "Degree"));
  EXPECT_TRUE(is_refused([&] { solve(problem, 4, {.cell_degree = 0.}); }, "HPS/Cell degree"));
  EXPECT_TRUE(is_refused([&] { solve(problem, 4, {.least_degree = 5}); }, "HPS/Least degree"));
  problem.equation.source = Field(Formula("sqrt(0.9 - x)"));
  EXPECT_TRUE(is_refused([&] { solve(problem, 4); }, "not finite"));
  problem.equation.diffusion = {Field(Formula("0.9 - x"))};
  EXPECT_TRUE(is_refused([&] { solve(problem, 24, {.threads = 2}); }, "must be positive"));
  problem.domain.refinements = 40;
  EXPECT_TRUE(is_refused([&] { solve(problem, 4); }, "memory"));
}
