// Matrix products for the small, thin operands of the transforms. BLAS would first copy them, which
// costs as much as the product.
#pragma once

#include <lobatto/numerics/dense.h>

namespace lobatto::spectral::internal
{
  /// A matrix with any layout.
  struct Strided
  {
    const double *data;
    std::size_t   row_stride;
    std::size_t   column_stride;
  };

  inline Strided
  strided(const Matrix &matrix, const Transpose transpose = Transpose::no)
  {
    return transpose == Transpose::no ? Strided{matrix.data(), 1, matrix.rows()}
                                      : Strided{matrix.data(), matrix.rows(), 1};
  }

  /// C = A B or C += A B, where the rows of B and C are contiguous and made of whole packs. Rows
  /// are written in increasing order, so C may be B if A is upper triangular.
  struct Product
  {
    /// These are the sizes of A.
    std::size_t rows;
    std::size_t columns;

    /// The length of the rows of B and C.
    std::size_t width;

    Strided       a;
    const double *b;
    std::size_t   b_stride;
    double       *c;
    std::size_t   c_stride;
    bool          add = false;
  };

  void
  compute(const Product &product);
} // namespace lobatto::spectral::internal
