#include <lobatto/fekete/point_optimiser.h>
#include <lobatto/fekete/points_tet.h>
#include <lobatto/grid/reference_points.h>
#include <lobatto/numerics/tetrahedron_basis.h>

#include <gtest/gtest.h>

#include <algorithm>
#include <sstream>

#include "support/refusal.h"

namespace lobatto
{
  namespace
  {
    using internal::TetrahedronLagrangeBasis;

    std::vector<Point>
    equispaced_nodes(const unsigned int degree)
    {
      return internal::lattice(CellShape::tetrahedron, internal::equispaced(degree)).points;
    }

    bool
    has_node_at(const std::vector<Point> &nodes, const Point &place, const double tolerance = 1e-15)
    {
      return std::ranges::any_of(nodes,
                                 [&](const Point &x) { return norm(x - place) < tolerance; });
    }
  } // namespace

  TEST(TetrahedronBasis, IsOrthonormal)
  {
    const ReferencePoints rule   = cell_quadrature(CellShape::tetrahedron, 18);
    Matrix                values = internal::tetrahedron_basis_values(9, rule.points);
    for (std::size_t j = 0; j < values.columns(); ++j)
      for (std::size_t q = 0; q < values.rows(); ++q)
        values(q, j) *= std::sqrt(rule.weights[q]);
    const Matrix mass = multiply(values, values, Transpose::yes);
    for (std::size_t j = 0; j < mass.columns(); ++j)
      for (std::size_t i = 0; i < mass.rows(); ++i)
        ASSERT_NEAR(mass(i, j), i == j ? 1 : 0, 1e-13);
  }

  TEST(FeketeTetPoints, InterpolateAndDifferentiatePolynomialsExactly)
  {
    // These points include the apex, where the collapsed coordinates fail.
    const std::vector<Point> points = equispaced_nodes(5);
    const Point              slope(0.3, -0.5, 0.4);
    for (unsigned int degree = 1; degree <= max_fekete_tet_degree; ++degree)
      {
        const std::vector<Point>       nodes = fekete_tet_points(degree);
        const TetrahedronLagrangeBasis basis(degree, nodes);
        Matrix                         data(nodes.size(), 1);
        for (std::size_t i = 0; i < nodes.size(); ++i)
          data(i, 0) = std::pow(0.6 + dot(slope, nodes[i]), degree);
        const Matrix                values      = multiply(basis.values(points), data);
        const std::array<Matrix, 3> derivatives = basis.derivatives(points);
        for (unsigned int d = 0; d < 3; ++d)
          {
            const Matrix slopes = multiply(derivatives[d], data);
            for (std::size_t q = 0; q < points.size(); ++q)
              {
                const double base = 0.6 + dot(slope, points[q]);
                ASSERT_NEAR(values(q, 0), std::pow(base, degree), 1e-13);
                ASSERT_NEAR(slopes(q, 0), degree * slope[d] * std::pow(base, degree - 1), 1e-11);
              }
          }
      }
  }

  TEST(FeketeTetPoints, AreFullySymmetricWithLobattoPointsOnTheEdges)
  {
    for (unsigned int degree = 1; degree <= max_fekete_tet_degree; ++degree)
      {
        const std::vector<Point> nodes = fekete_tet_points(degree);
        for (const auto &[x, y, z] : std::vector<std::array<double, 3>>(nodes.begin(), nodes.end()))
          {
            // A swap and a cycle of the barycentric coordinates generate all permutations.
            ASSERT_TRUE(has_node_at(nodes, {y, x, z})) << degree;
            ASSERT_TRUE(has_node_at(nodes, {y, z, 1 - x - y - z})) << degree;
            ASSERT_GE(std::min({x, y, z}), 0);
          }
        const std::vector<double> lobatto = gauss_lobatto(degree + 1).points;
        for (unsigned int k = 1; k < degree; ++k)
          EXPECT_LT(norm(nodes[3 + k] - Point(lobatto[k])), 1e-15);
      }
    EXPECT_TRUE(test::is_refused([] { fekete_tet_points(0); }, "from 1 to 12"));
    EXPECT_TRUE(test::is_refused([] { fekete_tet_points(13); }, "from 1 to 12"));
  }

  TEST(FeketeTetPoints, AreStationaryAndBeatEquispacedNodes)
  {
    for (unsigned int degree = 4; degree <= max_fekete_tet_degree; ++degree)
      {
        const std::vector<Point> nodes = fekete_tet_points(degree);
        const std::vector<Point> even  = equispaced_nodes(degree);
        EXPECT_GT(tet_log_vandermonde_determinant(degree, nodes),
                  tet_log_vandermonde_determinant(degree, even));
        // The advantage grows with the degree, to more than 6 at degree 12.
        EXPECT_LT(tet_lebesgue_constant(degree, nodes) * std::pow(1.13, degree - 3),
                  tet_lebesgue_constant(degree, even));

        // The Lagrange polynomial of a node is level there, within its face or the cell.
        const auto [dx, dy, dz] = TetrahedronLagrangeBasis(degree, nodes).derivatives(nodes);
        for (std::size_t i = 0; i < nodes.size(); ++i)
          if (const Point &x = nodes[i]; std::min({x[0], x[1], 1 - x[0] - x[1] - x[2]}) > 1e-9)
            {
              ASSERT_LT(norm({dx(i, i), dy(i, i), x[2] > 0 ? dz(i, i) : 0}), 1e-5) << degree;
            }
      }
  }

  TEST(FeketeTetPoints, LebesgueConstantIsTheMaximum)
  {
    // At the centre, the four vertex functions of degree 2 are -1/8, and the six others 1/4.
    EXPECT_NEAR(tet_lebesgue_constant(1, fekete_tet_points(1)), 1, 1e-12);
    EXPECT_NEAR(tet_lebesgue_constant(2, fekete_tet_points(2)), 2, 1e-10);

    const std::vector<Point> nodes = fekete_tet_points(6);
    const Matrix values  = TetrahedronLagrangeBasis(6, nodes).values(equispaced_nodes(60));
    double       sampled = 0;
    for (std::size_t i = 0; i < values.rows(); ++i)
      {
        double sum = 0;
        for (std::size_t j = 0; j < values.columns(); ++j)
          sum += std::abs(values(i, j));
        sampled = std::max(sampled, sum);
      }
    EXPECT_GE(tet_lebesgue_constant(6, nodes), sampled - 1e-9);
    EXPECT_LE(tet_lebesgue_constant(6, nodes), 1.005 * sampled);
  }

  TEST(FeketeTetPoints, OptimiserReproducesTheTable)
  {
    for (const unsigned int degree : {1, 4, 9})
      {
        const std::vector<Point> computed = optimise_fekete_tet_points(degree).nodes;
        const std::vector<Point> stored   = fekete_tet_points(degree);
        ASSERT_EQ(computed.size(), stored.size());
        for (std::size_t i = 0; i < stored.size(); ++i)
          EXPECT_LT(norm(computed[i] - stored[i]), 1e-7);
      }
    std::ostringstream table;
    write_tet_point_table(table, {optimise_fekete_tet_points(3)});
    EXPECT_TRUE(table.str().ends_with(
      "\n{{1,1,1,0}, {0.333333333333,0.333333333333,0.333333333333,0.000000000000}},\n"));
  }
} // namespace lobatto
