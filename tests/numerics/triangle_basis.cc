#include <lobatto/numerics/quadrature.h>
#include <lobatto/numerics/triangle_basis.h>

#include <gtest/gtest.h>

namespace lobatto
{
  TEST(TriangleBasis, IsOrthonormal)
  {
    const ReferencePoints rule   = cell_quadrature(CellShape::triangle, 48);
    Matrix                values = triangle_basis_values(24, rule.points);
    for (std::size_t j = 0; j < values.columns(); ++j)
      for (std::size_t q = 0; q < values.rows(); ++q)
        values(q, j) *= std::sqrt(rule.weights[q]);
    const Matrix mass = multiply(values, values, Transpose::yes);
    ASSERT_EQ(mass.rows(), 325U);
    for (std::size_t j = 0; j < mass.columns(); ++j)
      for (std::size_t i = 0; i < mass.rows(); ++i)
        ASSERT_NEAR(mass(i, j), i == j ? 1 : 0, 1e-12) << i << ", " << j;
  }

  TEST(TriangleBasis, IsOrderedByDegreeAndDifferentiatesAtEveryVertex)
  {
    // Expand (0.3 + x - 0.7 y)^7 in the basis of degree 10.
    const auto            line = [](const Point &p) { return 0.3 + p[0] - 0.7 * p[1]; };
    const ReferencePoints rule = cell_quadrature(CellShape::triangle, 17);
    Matrix                weighted(rule.points.size(), 1);
    for (std::size_t q = 0; q < weighted.rows(); ++q)
      weighted(q, 0) = rule.weights[q] * std::pow(line(rule.points[q]), 7);
    const Matrix modes = multiply(triangle_basis_values(10, rule.points), weighted, Transpose::yes);
    for (std::size_t j = triangle_basis_size(7); j < modes.rows(); ++j)
      EXPECT_NEAR(modes(j, 0), 0, 1e-14);

    const std::vector<Point> points = {{0, 0}, {1, 0}, {0, 1}, {1e-9, 1 - 1e-9}, {0.2, 0.3}};
    const auto [dx, dy]             = triangle_basis_derivatives(10, points);
    for (std::size_t i = 0; i < points.size(); ++i)
      {
        const double slope = 7 * std::pow(line(points[i]), 6);
        EXPECT_NEAR(multiply(dx, modes)(i, 0), slope, 1e-10);
        EXPECT_NEAR(multiply(dy, modes)(i, 0), -0.7 * slope, 1e-10);
      }
  }
} // namespace lobatto
