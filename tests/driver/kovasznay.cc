#include <lobatto/numerics/dense.h>

#include <cmath>
#include <numbers>

#include "kovasznay.h"

namespace lobatto::test
{
  namespace
  {
    using std::numbers::pi;

    /// The Chebyshev points of an interval, and the matrices that differentiate values at them.
    struct ChebyshevGrid
    {
      ChebyshevGrid(const unsigned int degree, const double centre, const double half_length)
        : first(degree + 1, degree + 1)
      {
        for (unsigned int i = 0; i <= degree; ++i)
          points.push_back(centre - half_length * std::cos(pi * i / degree));
        const auto barycentric_weight = [degree](const unsigned int i) {
          return (i % 2 == 0 ? 1. : -1.) / (i == 0 || i == degree ? 2 : 1);
        };
        for (unsigned int i = 0; i <= degree; ++i)
          for (unsigned int j = 0; j <= degree; ++j)
            if (i != j)
              {
                first(i, j) =
                  barycentric_weight(j) / barycentric_weight(i) / (points[i] - points[j]);
                first(i, i) -= first(i, j);
              }
        second = multiply(first, first);
      }

      std::vector<double> points;
      Matrix              first;
      Matrix              second;
    };
  } // namespace

  double
  kovasznay_by_collocation(const unsigned int x_degree, const unsigned int y_degree)
  {
    constexpr double       diffusion = 0.01;
    constexpr double       step      = 0.1;
    constexpr unsigned int n_steps   = 50;
    const double           gamma     = 50 - std::sqrt(2500 + 4 * pi * pi);
    const ChebyshevGrid    x(x_degree, 5, 5);
    const ChebyshevGrid    y(y_degree, 0, 1);

    // The solution vanishes on the boundary and is even in y, so the unknowns are its values at the
    // inner points with y <= 0.
    const auto index = [&](const unsigned int i, const unsigned int j) {
      return i - 1 + (x_degree - 1) * (std::min(j, y_degree - j) - 1);
    };
    const std::size_t n = std::size_t(x_degree - 1) * (y_degree / 2);

    // The flow has no divergence, so a step inverts 1 + step (b · grad - diffusion Δ).
    Matrix matrix = Matrix::identity(n);
    Matrix u(n, 1);
    for (unsigned int j = 1; j <= y_degree / 2; ++j)
      for (unsigned int i = 1; i < x_degree; ++i)
        {
          const double      decay = std::exp(gamma * x.points[i]);
          const double      b_x   = 1 - decay * std::cos(2 * pi * y.points[j]);
          const double      b_y   = gamma / (2 * pi) * decay * std::sin(2 * pi * y.points[j]);
          const std::size_t row   = index(i, j);
          for (unsigned int k = 1; k < x_degree; ++k)
            matrix(row, index(k, j)) += step * (b_x * x.first(i, k) - diffusion * x.second(i, k));
          for (unsigned int k = 1; k < y_degree; ++k)
            matrix(row, index(i, k)) += step * (b_y * y.first(j, k) - diffusion * y.second(j, k));
          u(row, 0) = std::exp(-4 * std::pow(x.points[i] - 1, 2) - 4 * std::pow(y.points[j], 2));
        }

    const LU factors(std::move(matrix));
    for (unsigned int s = 0; s < n_steps; ++s)
      u = factors.solve(u);
    return u(index(x_degree / 2, y_degree / 2), 0);
  }
} // namespace lobatto::test
