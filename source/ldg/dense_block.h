// Small dense matrices, stored for quick products with vectors in either precision.
#pragma once

#include <lobatto/numerics/dense.h>
#include <lobatto/numerics/simd.h>

namespace lobatto::ldg::internal
{
  /// Many matrices in one array, so that a sweep streams through it.
  template <typename Number>
  class DenseBlocks
  {
  public:
    /// Returns the index of the matrix.
    std::uint32_t
    add(const Matrix &matrix);

    /// y = A x. Past the rows of A, up to a pack of `y` is scratch space.
    void
    multiply(std::uint32_t index, const Number *x, Number *y) const;

  private:
    struct Shape
    {
      std::size_t   chunk   = 0;
      std::size_t   first   = 0;
      std::uint32_t rows    = 0;
      std::uint32_t columns = 0;
    };

    std::vector<Shape> shapes;

    /// By columns, without padding. Chunks grow in size, and never move.
    std::vector<simd::Vector<Number>> chunks;
    std::size_t                       used = 0;
  };

  /// The inverse of a symmetric positive semidefinite matrix, without the directions that rounding
  /// errors make singular.
  Matrix
  semidefinite_inverse(Matrix matrix);
} // namespace lobatto::ldg::internal
