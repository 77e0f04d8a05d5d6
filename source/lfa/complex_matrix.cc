#include <algorithm>
#include <stdexcept>

#include "complex_matrix.h"

using lobatto::internal::fourier::Complex;

// The Fortran names, for the reason that numerics/dense.cc gives.
extern "C"
{
  void
  zgemm_(const char *,
         const char *,
         const int *,
         const int *,
         const int *,
         const Complex *,
         const Complex *,
         const int *,
         const Complex *,
         const int *,
         const Complex *,
         Complex *,
         const int *);
  void
  zgesv_(const int *, const int *, Complex *, const int *, int *, Complex *, const int *, int *);
  void
  zgeev_(const char *,
         const char *,
         const int *,
         Complex *,
         const int *,
         Complex *,
         Complex *,
         const int *,
         Complex *,
         const int *,
         Complex *,
         const int *,
         double *,
         int *);
}

namespace lobatto::internal::fourier
{
  ComplexMatrix::ComplexMatrix(const int n_rows, const int n_columns, const double diagonal)
    : rows(n_rows)
    , columns(n_columns)
    , entries(std::size_t(n_rows) * n_columns)
  {
    for (int i = 0; i < std::min(rows, columns); ++i)
      (*this)(i, i) = diagonal;
  }

  ComplexMatrix
  operator*(const ComplexMatrix &a, const ComplexMatrix &b)
  {
    ComplexMatrix c(a.rows, b.columns);
    const Complex one  = 1;
    const Complex zero = 0;
    zgemm_("N",
           "N",
           &a.rows,
           &b.columns,
           &a.columns,
           &one,
           a.entries.data(),
           &a.rows,
           b.entries.data(),
           &b.rows,
           &zero,
           c.entries.data(),
           &c.rows);
    return c;
  }

  ComplexMatrix
  complement(ComplexMatrix a)
  {
    for (Complex &entry : a.entries)
      entry = -entry;
    for (int i = 0; i < a.rows; ++i)
      a(i, i) += 1;
    return a;
  }

  ComplexMatrix
  solve(ComplexMatrix a, ComplexMatrix b)
  {
    std::vector<int> pivots(a.rows);
    int              info = 0;
    zgesv_(&a.rows,
           &b.columns,
           a.entries.data(),
           &a.rows,
           pivots.data(),
           b.entries.data(),
           &b.rows,
           &info);
    if (info != 0)
      std::ranges::fill(b.entries, NAN);
    return b;
  }

  double
  spectral_radius(ComplexMatrix a, const double least)
  {
    if (!std::ranges::all_of(a.entries,
                             [](const Complex &z) { return std::isfinite(std::norm(z)); }))
      return HUGE_VAL;
    // The norm of a power bounds the radius, and costs far less.
    ComplexMatrix power = a;
    for (int k = 0; k < 4; ++k)
      power = power * power;
    double square = 0;
    for (const Complex &entry : power.entries)
      square += std::norm(entry);
    if (square < std::pow(least, 32))
      return least;

    const int            one  = 1;
    const int            size = 2 * a.rows;
    int                  info = 0;
    std::vector<Complex> values(a.rows);
    std::vector<Complex> work(size);
    std::vector<double>  real_work(size);
    zgeev_("N",
           "N",
           &a.rows,
           a.entries.data(),
           &a.rows,
           values.data(),
           nullptr,
           &one,
           nullptr,
           &one,
           work.data(),
           &size,
           real_work.data(),
           &info);
    if (info != 0)
      throw std::runtime_error("the eigenvalues of a Fourier symbol did not converge");
    return std::max(
      least, std::abs(std::ranges::max(values, {}, [](const Complex &z) { return std::norm(z); })));
  }
} // namespace lobatto::internal::fourier
