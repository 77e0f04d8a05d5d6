#include <lobatto/base/exchange.h>
#include <lobatto/mesh/distributed_triangles.h>
#include <lobatto/mesh/make_mesh.h>
#include <lobatto/numerics/quadrature.h>

#include <gtest/gtest.h>

#include <algorithm>
#include <map>
#include <numbers>
#include <random>
#include <set>

#include "support/refusal.h"

namespace lobatto
{
  namespace
  {
    using Cell = DistributedTriangles::Cell;

    DistributedTriangles
    triangles(const Domain &domain, MPI_Comm communicator = MPI_COMM_WORLD)
    {
      return {*make_mesh(2, domain, communicator), domain, communicator};
    }

    double
    area(const DistributedTriangles &mesh)
    {
      const ReferencePoints rule = cell_quadrature(CellShape::triangle, 24);
      std::vector<Point>    positions(rule.points.size());
      std::vector<Jacobian> jacobians(rule.points.size());
      double                sum = 0;
      for (const Cell &cell : std::span(mesh.cells).first(mesh.n_owned))
        {
          mesh.map(cell, rule.points, positions, jacobians);
          double cell_area = 0;
          for (std::size_t q = 0; q < positions.size(); ++q)
            cell_area += rule.weights[q] * std::abs(jacobians[q].determinant());
          sum += cell_area;
        }
      return parallel::sum(sum, mesh.communicator);
    }

    Point
    edge(const DistributedTriangles &mesh, const Cell &cell, const unsigned int face)
    {
      return mesh.vertices[cell.vertices[(face + 1) % 3]] - mesh.vertices[cell.vertices[face % 3]];
    }

    double
    smallest_angle(const DistributedTriangles &mesh)
    {
      double least = std::numbers::pi;
      for (const Cell &cell : mesh.cells)
        for (unsigned int v = 0; v < 3; ++v)
          least = std::min(least,
                           std::atan2(cross(edge(mesh, cell, v), edge(mesh, cell, v + 1))[2],
                                      -dot(edge(mesh, cell, v), edge(mesh, cell, v + 1))));
      return least;
    }

    /// Every face of an owned cell is on the boundary, or else a face of one other cell.
    void
    expect_conforming(const DistributedTriangles &mesh)
    {
      std::set<std::pair<unsigned int, unsigned int>> faces;
      for (const Cell &cell : mesh.cells)
        for (unsigned int f = 0; f < 3; ++f)
          EXPECT_TRUE(faces.emplace(cell.vertices[f], cell.vertices[(f + 1) % 3]).second);
      for (const Cell &cell : std::span(mesh.cells).first(mesh.n_owned))
        for (unsigned int f = 0; f < 3; ++f)
          EXPECT_EQ(faces.contains({cell.vertices[(f + 1) % 3], cell.vertices[f]}),
                    cell.boundaries[f] == interior_face);
    }

    /// The largest diameter among the cells that hold the point.
    double
    size_at(const DistributedTriangles &mesh, const Point &point)
    {
      double size = 0;
      for (const Cell &cell : mesh.cells)
        {
          double diameter = 0;
          bool   inside   = true;
          for (unsigned int f = 0; f < 3; ++f)
            {
              const Point side = edge(mesh, cell, f);
              diameter         = std::max(diameter, norm(side));
              inside           = inside && cross(side, point - mesh.vertices[cell.vertices[f]])[2] >
                                   -1e-9 * dot(side, side);
            }
          if (inside)
            size = std::max(size, diameter);
        }
      return size;
    }
  } // namespace

  TEST(ParallelTriangles, RefinementKeepsTheDiskExact)
  {
    const auto mesh = triangles({.shape             = Shape::disk,
                                 .radius            = 2,
                                 .refinements       = 2,
                                 .refine_at_points  = {{0, 2}, {0.3, 0.1}},
                                 .point_refinements = 6});
    EXPECT_NEAR(area(mesh), 4 * std::numbers::pi, 1e-12);
    expect_conforming(mesh);
    for (const Cell &cell : mesh.cells)
      for (unsigned int f = 0; f < 3; ++f)
        if (cell.boundaries[f] != interior_face)
          {
            EXPECT_NEAR(norm(mesh.vertices[cell.vertices[f]]), 2, 1e-14);
          }
  }

  TEST(ParallelTriangles, NoRankHoldsMuchMoreThanItsShare)
  {
    const auto mesh = triangles({.refinements = 6});
    EXPECT_EQ(mesh.n_global, 8192U);
    EXPECT_NEAR(mesh.n_owned, 8192. / parallel::size(MPI_COMM_WORLD), 1);
    EXPECT_LT(mesh.cells.size(), mesh.n_owned + 900);
  }

  TEST(ParallelTriangles, RandomPointsGiveTheSameGoodMeshOnAnyRanks)
  {
    std::mt19937                           random(7);
    std::uniform_real_distribution<double> uniform(0.05, 0.95);
    for (unsigned int trial = 0; trial < 20; ++trial)
      {
        Domain domain{
          .shape = Shape::polygon,
          .vertices =
            {{0, 0}, {2, 0}, {1.5 + uniform(random), 1}, {1, 1}, {1, 2}, {-uniform(random), 2}},
          .refinements = trial % 5};
        const auto before       = triangles(domain, MPI_COMM_SELF);
        domain.refine_at_points = {
          {1, 1}, {uniform(random), uniform(random)}, {uniform(random), 0}};
        domain.point_refinements = 1 + trial;
        const auto whole         = triangles(domain, MPI_COMM_SELF);
        const auto part          = triangles(domain);

        expect_conforming(whole);
        expect_conforming(part);
        EXPECT_NEAR(area(part), area(before), 1e-12);
        EXPECT_GE(smallest_angle(whole), smallest_angle(before) / 2);
        EXPECT_LT(whole.n_global, before.n_global + std::size_t(150) * domain.point_refinements);
        for (const Point &point : domain.refine_at_points)
          EXPECT_LE(size_at(whole, point),
                    1.01 * std::ldexp(size_at(before, point), -1 - static_cast<int>(trial)));

        EXPECT_EQ(parallel::sum(static_cast<double>(part.n_owned), MPI_COMM_WORLD), whole.n_global);
        for (const Cell &cell : part.cells)
          for (unsigned int v = 0; v < 3; ++v)
            EXPECT_EQ(part.vertices[cell.vertices[v]],
                      whole.vertices[whole.cells.at(cell.id).vertices[v]]);
      }
  }

  TEST(Triangles, BadPointsAreRefused)
  {
    EXPECT_TRUE(test::is_refused(
      [] {
        triangles({.refine_at_points = {{2, 2}}, .point_refinements = 1});
      },
      "outside"));
    EXPECT_TRUE(test::is_refused(
      [] {
        triangles({.refine_at_points = {{1, 1}}, .point_refinements = 60});
      },
      "double precision"));
  }
} // namespace lobatto
