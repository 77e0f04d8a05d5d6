#include <lobatto/numerics/polynomials.h>

#include <algorithm>
#include <cmath>

namespace lobatto
{
  namespace
  {
    /// Up to a common factor, which keeps the products in range at any degree.
    std::vector<double>
    barycentric_weights(const std::span<const double> nodes)
    {
      std::vector<double> weights(nodes.size());
      std::vector<int>    exponents(nodes.size());
      for (std::size_t j = 0; j < nodes.size(); ++j)
        {
          double product = 1;
          for (std::size_t k = 0; k < nodes.size(); ++k)
            if (k != j)
              {
                int exponent = 0;
                product      = std::frexp(product * (nodes[j] - nodes[k]), &exponent);
                exponents[j] += exponent;
              }
          weights[j] = std::ldexp(1 / product, exponents[0] - exponents[j]);
        }
      return weights;
    }

    /// One over Euler's beta function. The bases of simplices need it for b = 1 and 2 at every
    /// point, where the gamma function would take most of their time.
    double
    inverse_beta(const double a, const double b)
    {
      if (b == 1 || b == 2)
        return b == 1 ? a : a * (a + 1);
      return std::tgamma(a + b) / (std::tgamma(a) * std::tgamma(b));
    }
  } // namespace

  void
  orthonormal_jacobi(const double            alpha,
                     const double            beta,
                     const double            x,
                     const std::span<double> values,
                     const std::span<double> derivatives)
  {
    const double sum            = alpha + beta;
    double       value          = std::sqrt(inverse_beta(alpha + 1, beta + 1) / std::exp2(sum + 1));
    double       slope          = 0;
    double       previous_value = 0;
    double       previous_slope = 0;
    double       coupling       = 0;
    for (std::size_t i = 0; i < values.size(); ++i)
      {
        values[i] = value;
        if (!derivatives.empty())
          derivatives[i] = slope;

        // x P_n = a_{n+1} P_{n+1} + b_n P_n + a_n P_{n-1}
        const auto   n = static_cast<double>(i);
        const double h = 2 * n + sum;
        const double shift =
          x - (alpha == beta ? 0 : (beta * beta - alpha * alpha) / (h * (h + 2)));
        const double next_coupling = 2 / (h + 2) *
                                     std::sqrt((n + 1) * (n + 1 + sum) * (n + 1 + alpha) *
                                               (n + 1 + beta) / ((h + 1) * (h + 3)));
        const double next_value = (shift * value - coupling * previous_value) / next_coupling;
        const double next_slope =
          (shift * slope + value - coupling * previous_slope) / next_coupling;
        previous_value = value;
        previous_slope = slope;
        value          = next_value;
        slope          = next_slope;
        coupling       = next_coupling;
      }
  }

  Matrix
  lagrange_values(const std::span<const double> nodes, const std::span<const double> points)
  {
    const std::vector<double> weights = barycentric_weights(nodes);
    Matrix                    values(points.size(), nodes.size());
    for (std::size_t i = 0; i < points.size(); ++i)
      {
        const auto node = std::ranges::find_if(
          nodes, [&](const double x) { return std::abs(x - points[i]) < 1e-100; });
        if (node != nodes.end())
          {
            values(i, node - nodes.begin()) = 1;
            continue;
          }
        double sum = 0;
        for (std::size_t j = 0; j < nodes.size(); ++j)
          sum += values(i, j) = weights[j] / (points[i] - nodes[j]);
        for (std::size_t j = 0; j < nodes.size(); ++j)
          values(i, j) /= sum;
      }
    return values;
  }

  Matrix
  lagrange_derivatives(const std::span<const double> nodes, const std::span<const double> points)
  {
    const std::vector<double> weights = barycentric_weights(nodes);
    Matrix                    at_nodes(nodes.size(), nodes.size());
    for (std::size_t i = 0; i < nodes.size(); ++i)
      for (std::size_t j = 0; j < nodes.size(); ++j)
        if (j != i)
          {
            at_nodes(i, j) = weights[j] / (weights[i] * (nodes[i] - nodes[j]));
            at_nodes(i, i) -= at_nodes(i, j);
          }
    return multiply(lagrange_values(nodes, points), at_nodes);
  }
} // namespace lobatto
