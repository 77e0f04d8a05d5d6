// The small complex matrices that symbols are, on BLAS and LAPACK.
#pragma once

#include <complex>
#include <vector>

namespace lobatto::internal::fourier
{
  using Complex = std::complex<double>;

  /// Stored by columns.
  struct ComplexMatrix
  {
    /// With that number on the diagonal, and zeros elsewhere.
    ComplexMatrix(int n_rows, int n_columns, double diagonal = 0);

    Complex &
    operator()(const int i, const int j)
    {
      return entries[i + j * rows];
    }

    int                  rows;
    int                  columns;
    std::vector<Complex> entries;
  };

  ComplexMatrix
  operator*(const ComplexMatrix &a, const ComplexMatrix &b);

  /// I - A.
  ComplexMatrix
  complement(ComplexMatrix a);

  /// A⁻¹ B; not a number if A is singular.
  ComplexMatrix
  solve(ComplexMatrix a, ComplexMatrix b);

  /// Or `least` if that is larger. Infinite for a matrix that is not finite.
  double
  spectral_radius(ComplexMatrix a, double least);
} // namespace lobatto::internal::fourier
