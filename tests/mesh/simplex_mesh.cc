#include <lobatto/base/exchange.h>
#include <lobatto/numerics/quadrature.h>
#include <lobatto/problem/formula.h>

#include <gtest/gtest.h>

#include <numbers>

#include "support/refusal.h"
#include "support/tetrahedra.h"

using namespace lobatto;
using namespace lobatto::internal;

namespace
{
  Problem
  problem_on(const unsigned int dimension, const Domain &domain)
  {
    return {.dimension = dimension, .domain = domain, .mesh = make_mesh(dimension, domain)};
  }

  double
  volume_of(const SimplexMesh &mesh)
  {
    const ReferencePoints rule = cell_quadrature(mesh.shape(), 13);
    std::vector<Point>    positions(rule.points.size());
    std::vector<Jacobian> jacobians(rule.points.size());
    double                volume = 0;
    for (std::size_t cell = 0; cell < mesh.n_owned; ++cell)
      {
        mesh.map(cell, rule.points, positions, jacobians);
        for (std::size_t q = 0; q < jacobians.size(); ++q)
          {
            EXPECT_GT(jacobians[q].determinant(), 0);
            volume += rule.weights[q] * jacobians[q].determinant();
          }
      }
    return parallel::sum(volume, mesh.communicator);
  }

  /// A face as one cell sees it. Its key is a point whose weights follow the shared order, so two
  /// cells agree on it only if they agree on that order and on the shape of the face.
  struct Face
  {
    Point        key;
    unsigned int part;
    unsigned int pair;
  };

  std::vector<Face>
  all_faces(const SimplexMesh &mesh)
  {
    const std::array  weights = {0.17, mesh.dimension() == 3 ? 0.31 : 0.83, 0.52};
    std::vector<Face> faces;
    for (const Simplex &cell : std::span(mesh.cells).first(mesh.n_owned))
      for (unsigned int opposite = 0; opposite <= mesh.dimension(); ++opposite)
        {
          Point reference;
          for (unsigned int v = 0; v < mesh.dimension(); ++v)
            reference =
              reference +
              weights[v] *
                reference_cell(mesh.shape()).vertices[cell.place(v < opposite ? v : v + 1)];
          Face &face = faces.emplace_back(Face{
            {}, cell.boundaries[cell.place(opposite)], cell.periodic_pairs[cell.place(opposite)]});
          mesh.map(cell, {&reference, 1}, {&face.key, 1}, {});
        }
    return parallel::all_gather(faces, mesh.communicator);
  }

  /// Each inner face must be seen alike by two cells, and each boundary face by one.
  void
  expect_conforming(const SimplexMesh &mesh)
  {
    std::vector<Face> faces = all_faces(mesh);
    EXPECT_EQ(faces.size(), mesh.n_global * (mesh.dimension() + 1));
    const auto place = [](const Face &face) {
      return dot(face.key, Point(1, std::numbers::pi, std::numbers::e));
    };
    std::ranges::sort(faces, {}, place);
    for (std::size_t i = 0; i < faces.size(); ++i)
      if (faces[i].part == interior_face)
        {
          ASSERT_LT(++i, faces.size());
          ASSERT_EQ(faces[i].part, interior_face);
          ASSERT_LT(norm(faces[i].key - faces[i - 1].key), 1e-13);
        }
  }

  double
  largest_edge_at(const SimplexMesh &mesh, const Point &point)
  {
    double largest = 0;
    for (std::size_t cell = 0; cell < mesh.n_owned; ++cell)
      {
        AffineMap map;
        mesh.affine_map(cell, map);
        if (reference_cell(mesh.shape())
              .distance_outside(map.jacobian.apply_inverse(point - map.origin)) < 1e-9)
          for (const Point &edge : map.jacobian.columns)
            largest = std::max(largest, norm(edge));
      }
    return parallel::max(largest, mesh.communicator);
  }
} // namespace

TEST(ParallelSimplexMesh, RefinesRandomTetrahedraConformingly)
{
  for (unsigned int seed = 0; seed < 3; ++seed)
    {
      const Problem     problem{.dimension = 3,
                                .domain    = {.refinements = seed},
                                .mesh      = test::jittered_box(
                              {.upper_corner = {1, 2, 3}, .subdivisions = {2, 3, 2}}, 0.2, seed)};
      const SimplexMesh mesh(problem, MPI_COMM_WORLD);
      EXPECT_EQ(mesh.n_global, 72U << (3 * seed));
      EXPECT_NEAR(static_cast<double>(mesh.n_owned),
                  static_cast<double>(mesh.n_global) / parallel::size(MPI_COMM_WORLD),
                  1);
      EXPECT_NEAR(volume_of(mesh), 6, 1e-11);
      expect_conforming(mesh);
    }
}

TEST(ParallelSimplexMesh, KeepsCurvedAndWarpedHexahedra)
{
  const SimplexMesh ball(problem_on(3, {.shape = Shape::ball, .refinements = 1}), MPI_COMM_WORLD);
  EXPECT_NEAR(volume_of(ball), 4 * std::numbers::pi / 3, 1e-7);
  expect_conforming(ball);

  // The top of the unit cube becomes the saddle z = 1 + x y.
  const auto        coordinate = [](const char *text) { return Field(Formula(text)); };
  const SimplexMesh warped(
    problem_on(3,
               {.subdivisions = {2, 2, 2},
                .vertex_map   = {coordinate("x"), coordinate("y"), coordinate("z*(1 + x*y)")}}),
    MPI_COMM_WORLD);
  EXPECT_NEAR(volume_of(warped), 1.25, 1e-13);
  expect_conforming(warped);
}

TEST(ParallelSimplexMesh, HalvesTheCellsAtPoints)
{
  Problem problem{.dimension = 3, .mesh = test::jittered_box({.subdivisions = {2, 2, 2}})};
  problem.domain = {.refinements       = 1,
                    .refine_at_points  = {{0, 0, 0}, {0.3, 0.6, 0.77}, {0.4, 1, 0.5}},
                    .point_refinements = 7};
  const SimplexMesh mesh(problem, MPI_COMM_WORLD);
  EXPECT_NEAR(volume_of(mesh), 1, 1e-12);
  expect_conforming(mesh);
  for (const Point &point : problem.domain.refine_at_points)
    EXPECT_LT(largest_edge_at(mesh, point), 0.65 / 128);
  EXPECT_LT(static_cast<double>(mesh.n_global),
            SimplexMesh::expected_cells(*problem.mesh, problem.domain));

  problem.domain.point_refinements = 60;
  EXPECT_TRUE(
    test::is_refused([&] { const SimplexMesh deep(problem, MPI_COMM_WORLD); }, "double precision"));
}

// The point lies on one periodic side, so the bisection there must be mirrored on the other.
TEST(ParallelSimplexMesh, PairsPeriodicFacesInTheSharedOrder)
{
  for (const unsigned int dimension : {2, 3})
    for (const unsigned int refinements : {0, 1})
      {
        Problem problem                    = problem_on(dimension,
                                     {.refinements       = refinements,
                                                         .refine_at_points  = {{0, 0.3, dimension == 3 ? 0.1 : 0}},
                                                         .point_refinements = 3 * refinements});
        problem.boundaries["default"].type = BoundaryType::periodic;
        const SimplexMesh mesh(problem, MPI_COMM_WORLD);
        expect_conforming(mesh);

        std::map<unsigned int, std::vector<Point>> pairs;
        for (const Face &face : all_faces(mesh))
          if (face.part != interior_face)
            pairs[face.pair].push_back(face.key);
        for (const auto &[number, keys] : pairs)
          {
            ASSERT_EQ(keys.size(), 2U);
            const Point shift = keys[1] - keys[0];
            EXPECT_NEAR(std::abs(shift[0]) + std::abs(shift[1]) + std::abs(shift[2]), 1, 1e-13);
          }
      }
}
