#include <lobatto/numerics/triangle_basis.h>

#include <cmath>
#include <stdexcept>

namespace lobatto
{
  namespace
  {
    std::size_t
    mode(const unsigned int i, const unsigned int j)
    {
      return (i + j) * (i + j + 1) / 2 + j;
    }

    /// ψ_next = (constant + slope · p) ψ_current - damping(y) ψ_previous, where the damping carries
    /// a factor (1 - y)² in the Legendre direction. Nothing is divided by 1 - y.
    struct Recurrence
    {
      std::size_t next;
      std::size_t current;
      std::size_t previous;
      double      constant;
      Point       slope;
      double      damping;
      bool        collapsed;
    };

    double
    scale(const double i, const double j)
    {
      return std::sqrt(2 * (2 * i + 1) * (i + j + 1));
    }

    /// From (i, 0) to (i + 1, 0).
    Recurrence
    legendre_step(const unsigned int i)
    {
      const double n      = i;
      const double factor = (2 * n + 1) / (n + 1) * scale(n + 1, 0) / scale(n, 0);
      return {.next      = mode(i + 1, 0),
              .current   = mode(i, 0),
              .previous  = i == 0 ? 0 : mode(i - 1, 0),
              .constant  = -factor,
              .slope     = {2 * factor, factor},
              .damping   = i == 0 ? 0 : n / (n + 1) * scale(n + 1, 0) / scale(n - 1, 0),
              .collapsed = true};
    }

    /// From (i, j) to (i, j + 1).
    Recurrence
    jacobi_step(const unsigned int i, const unsigned int j)
    {
      const double n      = j;
      const double alpha  = 2 * i + 1;
      const double h      = 2 * n + alpha;
      const double common = scale(i, n + 1) / (2 * (n + 1) * (n + alpha + 1) * h);
      const double factor = common * (h + 1) / scale(i, n);
      return {.next      = mode(i, j + 1),
              .current   = mode(i, j),
              .previous  = j == 0 ? 0 : mode(i, j - 1),
              .constant  = factor * (alpha * alpha - (h + 2) * h),
              .slope     = {0, 2 * factor * (h + 2) * h},
              .damping   = j == 0 ? 0 : common * 2 * (n + alpha) * n * (h + 2) / scale(i, n - 1),
              .collapsed = false};
    }

    /// `derivatives` may be empty.
    void
    advance(const Recurrence            &step,
            const std::span<const Point> points,
            Matrix                      &values,
            const std::span<Matrix>      derivatives)
    {
      for (std::size_t q = 0; q < points.size(); ++q)
        {
          const double factor   = step.constant + dot(step.slope, points[q]);
          const double width    = step.collapsed ? 1 - points[q][1] : 1;
          const double damping  = step.damping * width * width;
          const double current  = values(q, step.current);
          const double previous = values(q, step.previous);
          values(q, step.next)  = factor * current - damping * previous;
          for (std::size_t d = 0; d < derivatives.size(); ++d)
            {
              Matrix &slopes       = derivatives[d];
              slopes(q, step.next) = step.slope[d] * current + factor * slopes(q, step.current) -
                                     damping * slopes(q, step.previous);
              if (d == 1 && step.collapsed)
                slopes(q, step.next) += 2 * step.damping * width * previous;
            }
        }
    }

    Matrix
    tabulate(const unsigned int           degree,
             const std::span<const Point> points,
             const std::span<Matrix>      derivatives)
    {
      Matrix values(points.size(), triangle_basis_size(degree));
      for (Matrix &slopes : derivatives)
        slopes = values;
      for (double &value : values.column(0))
        value = scale(0, 0);
      for (unsigned int i = 0; i < degree; ++i)
        {
          advance(legendre_step(i), points, values, derivatives);
          for (unsigned int j = 0; i + j < degree; ++j)
            advance(jacobi_step(i, j), points, values, derivatives);
        }
      return values;
    }
  } // namespace

  Matrix
  triangle_basis_values(const unsigned int degree, const std::span<const Point> points)
  {
    return tabulate(degree, points, {});
  }

  std::array<Matrix, 2>
  triangle_basis_derivatives(const unsigned int degree, const std::span<const Point> points)
  {
    std::array<Matrix, 2> derivatives;
    tabulate(degree, points, derivatives);
    return derivatives;
  }

  TriangleLagrangeBasis::TriangleLagrangeBasis(const unsigned int           degree,
                                               const std::span<const Point> nodes)
    : total_degree(degree)
  {
    if (nodes.size() != triangle_basis_size(degree))
      throw std::invalid_argument("the number of nodes does not fit the degree");
    inverse_vandermonde = inverse(triangle_basis_values(degree, nodes));
  }

  Matrix
  TriangleLagrangeBasis::values(const std::span<const Point> points) const
  {
    return multiply(triangle_basis_values(total_degree, points), inverse_vandermonde);
  }

  std::array<Matrix, 2>
  TriangleLagrangeBasis::derivatives(const std::span<const Point> points) const
  {
    std::array<Matrix, 2> result = triangle_basis_derivatives(total_degree, points);
    for (Matrix &slopes : result)
      slopes = multiply(slopes, inverse_vandermonde);
    return result;
  }
} // namespace lobatto
