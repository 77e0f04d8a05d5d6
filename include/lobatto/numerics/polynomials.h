// Polynomials of one variable.
#pragma once

#include <lobatto/numerics/dense.h>

#include <span>

namespace lobatto
{
  /// The Jacobi polynomials P_0, P_1, ... at x, as many as `values` holds, orthonormal on [-1, 1]
  /// under the weight (1 - x)^alpha (1 + x)^beta with alpha, beta >= 0. `derivatives` may be empty.
  void
  orthonormal_jacobi(double            alpha,
                     double            beta,
                     double            x,
                     std::span<double> values,
                     std::span<double> derivatives = {});

  /// Entry (i, j) is the Lagrange polynomial of node j at point i.
  Matrix
  lagrange_values(std::span<const double> nodes, std::span<const double> points);

  /// Entry (i, j) is the derivative of the Lagrange polynomial of node j at point i.
  Matrix
  lagrange_derivatives(std::span<const double> nodes, std::span<const double> points);
} // namespace lobatto
