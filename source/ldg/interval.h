// Polynomials on [0, 1] by their values at Gauss points, and tensor products of them. In this basis
// every mass matrix is diagonal.
#pragma once

#include <lobatto/numerics/dense.h>
#include <lobatto/numerics/quadrature.h>
#include <lobatto/numerics/symmetric_tensor.h>

namespace lobatto::ldg::internal
{
  // The shared core lives in this namespace, which ours hides.
  using namespace lobatto::internal;

  struct Interval : Rule1D
  {
    /// Entry (i, j) is the derivative of basis function j at point i.
    Matrix derivative;

    /// The basis at 0 and at 1.
    std::array<std::vector<double>, 2> ends;

    /// The lifting of a unit jump at either end: `ends` over the weights.
    std::array<std::vector<double>, 2> liftings;

    /// The squared norm of a lifting, and the product of the two.
    double lifting_norm    = 0;
    double lifting_product = 0;

    /// The weights of the product rule in 0 to 3 dimensions; only for the sizes of bases.
    std::array<std::vector<double>, 4> product_weights;
  };

  const Interval &
  interval(unsigned int n_points);

  /// From values at `from` points to those at the `to` Gauss points of [start, start + length].
  /// A negative length reverses them.
  Matrix
  embedding(unsigned int from, unsigned int to, double start = 0, double length = 1);

  constexpr unsigned int
  power(const unsigned int base, const unsigned int exponent)
  {
    return exponent == 0 ? 1 : base * power(base, exponent - 1);
  }

  /// The first point of the line along `direction` through a point of the faces across it.
  constexpr unsigned int
  line_start(const unsigned int n, const unsigned int direction, const unsigned int face_point)
  {
    const unsigned int stride = power(n, direction);
    return face_point % stride + face_point / stride * stride * n;
  }

  /// Cell direction number `which` among those along a face across `direction`.
  constexpr unsigned int
  tangent(const unsigned int direction, const unsigned int which)
  {
    return which < direction ? which : which + 1;
  }

  /// One matrix a direction; null beyond the dimension.
  using Factors = std::array<const Matrix *, 3>;

  /// Applies Kronecker products by sum factorisation, with the first direction running fastest.
  class Contraction
  {
  public:
    /// `values` may hold several tensors, one after another. The result lasts until the next call.
    std::span<const double>
    operator()(const Factors &factors, std::span<const double> values);

  private:
    std::array<std::vector<double>, 2> buffers;
  };

  Matrix
  kronecker_product(const Factors &factors);

  /// target(row + i, column + j) += factor * source(i, j).
  void
  add_block(Matrix       &target,
            std::size_t   row,
            std::size_t   column,
            const Matrix &source,
            double        factor = 1);

  /// Pᵀ A P.
  Matrix
  congruence(const Matrix &a, const Matrix &p);

  inline std::span<const double>
  entries(const Matrix &matrix)
  {
    return {matrix.data(), matrix.rows() * matrix.columns()};
  }
} // namespace lobatto::ldg::internal
