// Polynomials of total degree N on the triangle (0, 0), (1, 0), (0, 1). The Koornwinder-Dubiner
// basis (Dubiner, J. Sci. Comput. 6, 1991) is orthonormal there:
//
//   ψ_ij = sqrt(2 (2i + 1) (i + j + 1)) (1 - y)^i P_i((2x + y - 1) / (1 - y)) P_j^(2i+1,0)(2y - 1).
//
// ψ_ij has the index n (n + 1) / 2 + j with n = i + j, so each basis begins with all lower ones.
#pragma once

#include <lobatto/numerics/dense.h>
#include <lobatto/numerics/point.h>

#include <array>
#include <span>

namespace lobatto
{
  constexpr unsigned int
  triangle_basis_size(const unsigned int degree)
  {
    return (degree + 1) * (degree + 2) / 2;
  }

  /// Entry (i, j) is basis function j at point i: for nodes, the Vandermonde matrix.
  Matrix
  triangle_basis_values(unsigned int degree, std::span<const Point> points);

  /// Tabulates the derivatives along x and y, at any point, the vertex (0, 1) included.
  std::array<Matrix, 2>
  triangle_basis_derivatives(unsigned int degree, std::span<const Point> points);

  /// The Lagrange polynomials of `triangle_basis_size(degree)` unisolvent nodes.
  class TriangleLagrangeBasis
  {
  public:
    TriangleLagrangeBasis(unsigned int degree, std::span<const Point> nodes);

    /// Entry (i, j) is the polynomial of node j at point i.
    Matrix
    values(std::span<const Point> points) const;

    std::array<Matrix, 2>
    derivatives(std::span<const Point> points) const;

    /// Column j is the polynomial of node j in the orthonormal basis.
    const Matrix &
    coefficients() const
    {
      return inverse_vandermonde;
    }

  private:
    unsigned int total_degree;
    Matrix       inverse_vandermonde;
  };
} // namespace lobatto
