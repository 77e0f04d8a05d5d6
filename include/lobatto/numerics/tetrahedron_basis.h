// Polynomials of total degree N on the tetrahedron with the origin and the unit points as vertices.
// The Koornwinder-Dubiner basis is orthonormal there. With the triangle's ψ_ij (triangle_basis.h),
// n = i + j and an orthonormal Jacobi polynomial P,
//
//   ψ_ijk = 2^(n + 3/2) (1 - z)^n ψ_ij(x / (1 - z), y / (1 - z)) P_k^(2n+2,0)(2z - 1).
//
// The functions are ordered by their degree n + k, so each basis begins with all lower ones.
#pragma once

#include <lobatto/numerics/dense.h>
#include <lobatto/numerics/point.h>

#include <array>
#include <span>

namespace lobatto::internal
{
  constexpr unsigned int
  tetrahedron_basis_size(const unsigned int degree)
  {
    return (degree + 1) * (degree + 2) * (degree + 3) / 6;
  }

  /// Entry (i, j) is basis function j at point i: for nodes, the Vandermonde matrix.
  Matrix
  tetrahedron_basis_values(unsigned int degree, std::span<const Point> points);

  /// Tabulates the derivatives along x, y and z, at points of the closed tetrahedron.
  std::array<Matrix, 3>
  tetrahedron_basis_derivatives(unsigned int degree, std::span<const Point> points);

  /// The Lagrange polynomials of `tetrahedron_basis_size(degree)` unisolvent nodes.
  class TetrahedronLagrangeBasis
  {
  public:
    TetrahedronLagrangeBasis(unsigned int degree, std::span<const Point> nodes);

    /// Entry (i, j) is the polynomial of node j at point i.
    Matrix
    values(std::span<const Point> points) const;

    std::array<Matrix, 3>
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
} // namespace lobatto::internal
