#include <lobatto/mesh/measures.h>

#include <hps/cell_operator.h>
#include <hps/refinement.h>
#include <support/refusal.h>

#include <numeric>
#include <random>

#include "problems.h"

using namespace lobatto;
using namespace lobatto::test;
using namespace lobatto::internal::hps;

namespace
{
  const Domain l_shape{
    .shape    = Shape::polygon,
    .vertices = {{0, 0}, {1, 0}, {1, 1}, {0, 1}, {-1, 1}, {-1, 0}, {-1, -1}, {0, -1}}};
  const std::string corner = "(x^2 + y^2)^(1/3)*sin(2/3*(atan2(-x - y, y - x) + 3*pi/4))";

  /// Area and perimeter are kept, and a side without a neighbour is on the boundary.
  void
  expect_conforming(const CoarseMesh &mesh, const CoarseMesh &coarse)
  {
    const MeshMeasures before = measure(coarse);
    const MeshMeasures after  = measure(mesh);
    EXPECT_NEAR(after.total(), before.total(), 1e-9);
    for (std::size_t part = 0; part < before.boundaries.size(); ++part)
      EXPECT_NEAR(after.boundaries[part].size, before.boundaries[part].size, 1e-9);
    const Edges edges(mesh);
    for (std::size_t c = 0; c < mesh.cells.size(); ++c)
      {
        const std::vector<Point> &corners = reference_cell(mesh.cells[c].shape).vertices;
        std::vector<Point>        positions(corners.size());
        std::vector<Jacobian>     jacobians(corners.size());
        mesh.map(c, corners, positions, jacobians);
        for (unsigned int side = 0; side < n_sides(mesh.cells[c]); ++side)
          {
            ASSERT_GT(jacobians[side].determinant(), 0);
            ASSERT_EQ(edges.cells[edges.of_cell[c][side]][1] != Edges::none,
                      boundary_of(mesh.cells[c], side) == interior_face);
          }
      }
  }

  Space
  space_on(const Domain &domain, const bool is_grid)
  {
    const CoarseMesh mesh = refine(*make_mesh(2, domain), domain);
    return {mesh, std::vector<unsigned int>(mesh.cells.size(), 10), is_grid, 1, MPI_COMM_SELF};
  }
} // namespace

TEST(Refinement, AnySetOfEdgesGivesAConformingMesh)
{
  std::mt19937 generator(1);
  for (const Domain &domain : {skewed_grid(3), pentagon(0), Domain{.shape = Shape::disk}})
    {
      const CoarseMesh coarse = *make_mesh(2, domain);
      CoarseMesh       mesh   = coarse;
      for (int round = 0; round < 4; ++round)
        {
          const Edges       edges(mesh);
          std::vector<bool> marked;
          while (marked.size() < edges.cells.size())
            marked.push_back(generator() % 3 == 0);
          mesh = split_edges(mesh, edges, marked).mesh;
          expect_conforming(mesh, coarse);
        }
    }
}

TEST(Refinement, CornersGiveThreeChildrenAndPointsFive)
{
  // Each level adds two cells at a corner, three on a side, and four inside.
  for (const auto &[point, added] :
       {std::pair(Point(1, 1), 2U), {Point(0.3, 0), 3U}, {Point(0.3, 0.6), 4U}})
    {
      const Domain     domain{.refine_at_points = {point}, .point_refinements = 7};
      const CoarseMesh mesh = refine(*make_mesh(2, domain), domain);
      EXPECT_EQ(mesh.cells.size(), 1 + 7 * added);
      EXPECT_LT(norm(centre_of(mesh, mesh.cells[0]) - point), std::ldexp(1., -7));
      EXPECT_NEAR(side_lengths(mesh, mesh.cells[0]).second, std::ldexp(1., -7), 1e-14);
    }
  for (Domain domain : {grid(2, 2), pentagon(1), Domain{.shape = Shape::disk}})
    {
      domain.refine_at_points  = {{0.5, 0.5}, {0.5, 0.2}, {0.6, 0.05}, {0, 0}, {0.6, 0.8}};
      domain.point_refinements = 5;
      expect_conforming(refine(*make_mesh(2, domain), domain), *make_mesh(2, domain));
      EXPECT_LT(error(Manufactured(domain, "1 + x - 2*y"), 14), 1e-10);
      domain.point_refinements = 100;
      EXPECT_TRUE(is_refused([&] { refine(*make_mesh(2, domain), domain); }, "too small"));
    }
}

TEST(ParallelTree, JoinsTheSubtreesOfAllRanks)
{
  // The first mesh has fewer cells than there are ranks.
  for (const Domain &domain : {grid(1, 1), grid(2, 1), pentagon(4)})
    {
      const CoarseMesh mesh = refine(*make_mesh(2, domain), domain);
      const Tree       tree(mesh, std::vector(mesh.cells.size(), 4U), MPI_COMM_WORLD, 1, true);

      std::vector<unsigned int> cells(mesh.cells.size());
      std::iota(cells.begin(), cells.end(), 0U);
      EXPECT_TRUE(std::ranges::is_permutation(tree.order, cells));
      for (const Tree::Node &node : tree.nodes)
        if (!node.children.empty())
          {
            unsigned int next = node.begin;
            for (const unsigned int child : node.children)
              EXPECT_EQ(tree.nodes[child].begin, std::exchange(next, tree.nodes[child].end));
            EXPECT_EQ(next, node.end);
            EXPECT_EQ(tree.nodes[node.children[0]].rank, node.rank);
          }
    }
}

TEST(Tree, IsBalancedAndCutsAGridStraight)
{
  const Space unstructured = space_on(pentagon(4), false);
  for (const Tree::Node &node : unstructured.tree.nodes)
    if (node.children.size() == 2 && node.end - node.begin > 5)
      {
        const double first = unstructured.tree.nodes[node.children[0]].end - node.begin;
        EXPECT_NEAR(first / (node.end - node.begin), 0.5, 0.171);
      }
  const Space       regular = space_on(grid(8, 4), true);
  const Tree::Node &last    = regular.tree.nodes[regular.tree.nodes.back().children[0]];
  EXPECT_EQ(regular.tree.nodes[last.children[0]].end, 16U);
  for (unsigned int c = 0; c < 32; ++c)
    EXPECT_EQ(centre_of(regular.mesh, regular.mesh.cells[c])[0] < 0.5, c < 16);
}

TEST(Leaves, LikeCellsAreFactoredOnce)
{
  const auto count = [](const Domain &domain, const std::string &reaction) {
    return Operators(space_on(domain, false),
                     internal::WeakForm(Manufactured(domain, "x", {.reaction = reaction}),
                                        Symmetry::optional))
      .distinct.size();
  };
  EXPECT_EQ(count(grid(7, 11), "-50"), 1U);
  EXPECT_EQ(count(grid(7, 11), "1 + y"), 11U);
  EXPECT_EQ(count(grid(7, 11), "1 + y + 1e-9*x"), 77U);
  EXPECT_EQ(count(pentagon(3), "1"), 3U);
}

TEST(ParallelAdaptivity, TheLShapeConvergesExponentially)
{
  Manufactured problem(l_shape, corner);
  problem.equation.source = 0.;
  Problem blind           = problem;
  blind.equation.exact_solution.reset();

  const double        size = 1.04;
  std::vector<double> roots;
  std::vector<double> logs;
  for (const double tolerance : {1e-4, 1e-6, 1e-10})
    {
      const Result result   = solve(blind, 4, {.adaptive_tolerance = tolerance});
      const double relative = errors(problem, result).l2 / size;
      EXPECT_LT(relative, tolerance);
      EXPECT_GT(relative, tolerance / 30);
      roots.push_back(std::cbrt(result.dofs));
      logs.push_back(std::log(relative));
    }
  // Under exp(-c N^(1/3)) the rate c stays; under any power of N it would fall by a third or more.
  const double early = (logs[0] - logs[1]) / (roots[1] - roots[0]);
  const double late  = (logs[1] - logs[2]) / (roots[2] - roots[1]);
  EXPECT_GT(late, 1);
  EXPECT_GT(late, 0.8 * early);
}

TEST(ParallelAdaptivity, FindsFrontsAndWaves)
{
  const Manufactured front(grid(2, 2), "tanh(20*(x^2 + y^2 - 0.5))");
  EXPECT_LT(error(front, 4, {.adaptive_tolerance = 1e-6, .max_adaptive_degree = 12}), 1e-6);

  const Manufactured waves(grid(2, 2), "sin(30*x)*cos(25*y)", {.reaction = "-1525"});
  const Result result = solve(waves, 4, {.adaptive_tolerance = 1e-7, .max_adaptive_degree = 40});
  EXPECT_LT(errors(waves, result).l2, 0.5e-7);
  EXPECT_LE(result.cells, 16U);
}

TEST(ParallelAdaptivity, SeesTheQuadratureErrorOfASingularSource)
{
  // The tails alone make this error look a hundred times smaller. The norm of u is 0.35.
  const Manufactured problem(grid(1, 1), "((x - 0.3)^2 + (y - 0.4)^2)^0.75");
  EXPECT_LT(error(problem, 4, {.adaptive_tolerance = 1e-7}), 0.35e-7);
}

TEST(Adaptivity, SaysWhenItFallsShort)
{
  // Data with a jump at a corner away from the origin, where cells cannot get small enough.
  Problem problem{.mesh = make_mesh(2, {.lower_corner = {1e6, 0}, .upper_corner = {1e6 + 1, 1}})};
  problem.boundaries["top"].value = 1.;
  const Result result = solve(problem, 4, {.adaptive_tolerance = 1e-3, .max_adaptive_degree = 6});
  EXPECT_FALSE(result.convergence.converged);
  EXPECT_NE(result.notes.at(0).find("is not reached"), std::string::npos);
}

TEST(ParallelAdaptivity, EstimatesEachRightHandSideAnew)
{
  HpsSolver    solver({.adaptive_tolerance = 1e-6});
  const Result first = solver.run(Manufactured(grid(2, 2), "exp(x + y)"), {});
  EXPECT_EQ(first.notes.at(0).find("is not reached"), std::string::npos);
  solver.set_right_hand_side(Manufactured(grid(2, 2), "sin(20*x*y)"), {});
  EXPECT_NE(solver.solve({}).notes.at(0).find("is not reached"), std::string::npos);
}
