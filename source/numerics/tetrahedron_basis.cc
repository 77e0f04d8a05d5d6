#include <lobatto/numerics/polynomials.h>
#include <lobatto/numerics/tetrahedron_basis.h>
#include <lobatto/numerics/triangle_basis.h>

#include <cmath>
#include <limits>
#include <stdexcept>

namespace lobatto::internal
{
  namespace
  {
    /// Returns 1 - z, the size of the section through the point. It is kept off zero, so that one
    /// formula serves at the apex too.
    double
    width_at(const Point &point)
    {
      return point[2] == 1 ? std::numeric_limits<double>::epsilon() : 1 - point[2];
    }

    /// The factors in z of the functions whose factor on the triangle has degree n. Entry (q, k)
    /// belongs to point q and the Jacobi polynomial of degree k.
    struct Heights
    {
      Heights(const unsigned int degree, const unsigned int n, const std::span<const Point> points)
        : values(points.size(), degree - n + 1)
        , slopes(values)
      {
        std::vector<double> jacobi(values.columns());
        std::vector<double> jacobi_slopes(values.columns());
        for (std::size_t q = 0; q < points.size(); ++q)
          {
            const double width  = width_at(points[q]);
            const double factor = std::sqrt(8.) * std::pow(2 * width, n);
            orthonormal_jacobi(2 * n + 2, 0, 2 * points[q][2] - 1, jacobi, jacobi_slopes);
            for (std::size_t k = 0; k < jacobi.size(); ++k)
              {
                values(q, k) = factor * jacobi[k];
                slopes(q, k) = factor * (2 * jacobi_slopes[k] - n / width * jacobi[k]);
              }
          }
      }

      Matrix values;
      Matrix slopes;
    };

    /// Calls `visit(function, its factor on the triangle, heights, k)` for each basis function.
    template <typename Visitor>
    void
    for_each_function(const unsigned int           degree,
                      const std::span<const Point> points,
                      const Visitor               &visit)
    {
      for (unsigned int n = 0; n <= degree; ++n)
        {
          const Heights heights(degree, n, points);
          for (unsigned int k = 0; n + k <= degree; ++k)
            {
              const unsigned int first = tetrahedron_basis_size(n + k) - triangle_basis_size(n + k);
              for (unsigned int t = n * (n + 1) / 2; t < triangle_basis_size(n); ++t)
                visit(first + t, t, heights, k);
            }
        }
    }

    /// Projects the points from the apex on to the base.
    std::vector<Point>
    on_base(const std::span<const Point> points)
    {
      std::vector<Point> projected;
      projected.reserve(points.size());
      for (const Point &point : points)
        projected.push_back((1 / width_at(point)) * Point(point[0], point[1]));
      return projected;
    }
  } // namespace

  Matrix
  tetrahedron_basis_values(const unsigned int degree, const std::span<const Point> points)
  {
    const Matrix triangle = triangle_basis_values(degree, on_base(points));
    Matrix       values(points.size(), tetrahedron_basis_size(degree));
    for_each_function(
      degree, points, [&](unsigned int j, unsigned int t, const Heights &heights, unsigned int k) {
        for (std::size_t q = 0; q < points.size(); ++q)
          values(q, j) = triangle(q, t) * heights.values(q, k);
      });
    return values;
  }

  std::array<Matrix, 3>
  tetrahedron_basis_derivatives(const unsigned int degree, const std::span<const Point> points)
  {
    const std::vector<Point>    base     = on_base(points);
    const Matrix                triangle = triangle_basis_values(degree, base);
    const std::array<Matrix, 2> slopes   = triangle_basis_derivatives(degree, base);

    std::array<Matrix, 3> result;
    result.fill(Matrix(points.size(), tetrahedron_basis_size(degree)));
    for_each_function(
      degree, points, [&](unsigned int j, unsigned int t, const Heights &heights, unsigned int k) {
        for (std::size_t q = 0; q < points.size(); ++q)
          {
            const double factor = heights.values(q, k) / width_at(points[q]);
            const Point  across = factor * Point(slopes[0](q, t), slopes[1](q, t));
            result[0](q, j)     = across[0];
            result[1](q, j)     = across[1];
            result[2](q, j)     = dot(across, base[q]) + triangle(q, t) * heights.slopes(q, k);
          }
      });
    return result;
  }

  TetrahedronLagrangeBasis::TetrahedronLagrangeBasis(const unsigned int           degree,
                                                     const std::span<const Point> nodes)
    : total_degree(degree)
  {
    if (nodes.size() != tetrahedron_basis_size(degree))
      throw std::invalid_argument("the number of nodes does not fit the degree");
    inverse_vandermonde = inverse(tetrahedron_basis_values(degree, nodes));
  }

  Matrix
  TetrahedronLagrangeBasis::values(const std::span<const Point> points) const
  {
    return multiply(tetrahedron_basis_values(total_degree, points), inverse_vandermonde);
  }

  std::array<Matrix, 3>
  TetrahedronLagrangeBasis::derivatives(const std::span<const Point> points) const
  {
    std::array<Matrix, 3> result = tetrahedron_basis_derivatives(total_degree, points);
    for (Matrix &slopes : result)
      slopes = multiply(slopes, inverse_vandermonde);
    return result;
  }
} // namespace lobatto::internal
