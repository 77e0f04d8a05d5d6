#include <lobatto/numerics/dense.h>
#include <lobatto/numerics/tridiagonal.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>

// The Fortran names, since cblas_dgemm would resolve to GSL's, which deal.II loads and which is ten
// times slower.
// NOLINTBEGIN(readability-identifier-naming)
extern "C"
{
  void
  dgemm_(const char *,
         const char *,
         const int *,
         const int *,
         const int *,
         const double *,
         const double *,
         const int *,
         const double *,
         const int *,
         const double *,
         double *,
         const int *);
  void
  dgemv_(const char *,
         const int *,
         const int *,
         const double *,
         const double *,
         const int *,
         const double *,
         const int *,
         const double *,
         double *,
         const int *);
  void
  dgetrf_(const int *, const int *, double *, const int *, int *, int *);
  void
  dgetrs_(const char *,
          const int *,
          const int *,
          const double *,
          const int *,
          const int *,
          double *,
          const int *,
          int *);
  void
  dpotrf_(const char *, const int *, double *, const int *, int *);
  void
  dgeqp3_(const int *,
          const int *,
          double *,
          const int *,
          int *,
          double *,
          double *,
          const int *,
          int *);
  void
  dsyevd_(const char *,
          const char *,
          const int *,
          double *,
          const int *,
          double *,
          double *,
          const int *,
          int *,
          const int *,
          int *);
  void
  dsygvd_(const int *,
          const char *,
          const char *,
          const int *,
          double *,
          const int *,
          double *,
          const int *,
          double *,
          double *,
          const int *,
          int *,
          const int *,
          int *);
  void
  dsterf_(const int *, double *, double *, int *);
  void
  dstevd_(const char *,
          const int *,
          double *,
          double *,
          double *,
          const int *,
          double *,
          const int *,
          int *,
          const int *,
          int *);
  void
  openblas_set_num_threads(int);
}
// NOLINTEND(readability-identifier-naming)

namespace lobatto
{
  namespace
  {
    /// A size passed by address; it lives to the end of the call.
    class Size
    {
    public:
      explicit Size(const std::size_t size)
        : value(static_cast<int>(size))
      {
      }

      operator const int *() const
      {
        return &value;
      }

    private:
      int value;
    };

    Size
    stride(const std::size_t rows)
    {
      return Size(std::max<std::size_t>(rows, 1));
    }

    void
    check(const int info, const std::string &routine)
    {
      if (info != 0)
        throw std::runtime_error("LAPACK's " + routine + " failed with code " +
                                 std::to_string(info));
    }

    /// What the divide-and-conquer eigensolvers need.
    struct EigenWorkspace
    {
      explicit EigenWorkspace(const std::size_t n)
        : reals(1 + 6 * n + 2 * n * n)
        , integers(3 + 5 * n)
      {
      }

      std::vector<double> reals;
      std::vector<int>    integers;
    };
  } // namespace

  Matrix
  Matrix::identity(const std::size_t size)
  {
    Matrix result(size, size);
    for (std::size_t i = 0; i < size; ++i)
      result(i, i) = 1;
    return result;
  }

  Matrix
  Matrix::transposed() const
  {
    Matrix result(n_columns, n_rows);
    for (std::size_t j = 0; j < n_columns; ++j)
      for (std::size_t i = 0; i < n_rows; ++i)
        result(j, i) = (*this)(i, j);
    return result;
  }

  Matrix
  Matrix::block(const std::size_t i,
                const std::size_t j,
                const std::size_t rows,
                const std::size_t columns) const
  {
    Matrix result(rows, columns);
    for (std::size_t k = 0; k < columns; ++k)
      std::ranges::copy(column(j + k).subspan(i, rows), result.column(k).begin());
    return result;
  }

  Matrix
  multiply(const Matrix   &a,
           const Matrix   &b,
           const Transpose transpose_a,
           const Transpose transpose_b)
  {
    const bool plain_a = transpose_a == Transpose::no;
    const bool plain_b = transpose_b == Transpose::no;
    const auto inner   = plain_a ? a.columns() : a.rows();
    if (inner != (plain_b ? b.rows() : b.columns()))
      throw std::invalid_argument("the sizes of two matrix factors do not match");
    Matrix c(plain_a ? a.rows() : a.columns(), plain_b ? b.columns() : b.rows());
    blas::gemm(transpose_a,
               transpose_b,
               c.rows(),
               c.columns(),
               inner,
               1,
               a.data(),
               a.rows(),
               b.data(),
               b.rows(),
               0,
               c.data(),
               c.rows());
    return c;
  }

  void
  multiply(const Matrix                 &a,
           const std::span<const double> x,
           const std::span<double>       y,
           const Transpose               transpose)
  {
    // BLAS leaves y untouched when x is empty.
    if (x.empty())
      std::ranges::fill(y, 0.);
    const char   operation = static_cast<char>(transpose);
    const double one       = 1;
    const double zero      = 0;
    dgemv_(&operation,
           Size(a.rows()),
           Size(a.columns()),
           &one,
           a.data(),
           stride(a.rows()),
           x.data(),
           Size(1),
           &zero,
           y.data(),
           Size(1));
  }

  LU::LU(Matrix matrix)
    : factors(std::move(matrix))
    , pivots(factors.rows())
  {
    int info = 0;
    dgetrf_(Size(factors.rows()),
            Size(factors.columns()),
            factors.data(),
            stride(factors.rows()),
            pivots.data(),
            &info);
    singular = info != 0;
  }

  Matrix
  LU::solve(Matrix b, const Transpose transpose) const
  {
    if (singular)
      throw std::runtime_error("a dense matrix is singular");
    const char operation = static_cast<char>(transpose);
    int        info      = 0;
    dgetrs_(&operation,
            Size(factors.rows()),
            Size(b.columns()),
            factors.data(),
            stride(factors.rows()),
            pivots.data(),
            b.data(),
            stride(b.rows()),
            &info);
    check(info, "dgetrs");
    return b;
  }

  double
  LU::log_abs_determinant() const
  {
    double sum = 0;
    for (std::size_t i = 0; i < factors.rows(); ++i)
      sum += std::log(std::abs(factors(i, i)));
    return sum;
  }

  Matrix
  inverse(const Matrix &matrix)
  {
    return LU(matrix).solve(Matrix::identity(matrix.rows()));
  }

  bool
  cholesky(Matrix &matrix)
  {
    int info = 0;
    dpotrf_("L", Size(matrix.rows()), matrix.data(), stride(matrix.rows()), &info);
    return info == 0;
  }

  std::vector<unsigned int>
  pivoted_columns(Matrix matrix)
  {
    std::vector<int>    pivots(matrix.columns());
    std::vector<double> reflectors(matrix.columns());
    std::vector<double> work(34 * (matrix.columns() + 1));
    int                 info = 0;
    dgeqp3_(Size(matrix.rows()),
            Size(matrix.columns()),
            matrix.data(),
            stride(matrix.rows()),
            pivots.data(),
            reflectors.data(),
            work.data(),
            Size(work.size()),
            &info);
    check(info, "dgeqp3");
    std::vector<unsigned int> order(pivots.size());
    std::ranges::transform(pivots, order.begin(), [](const int pivot) { return pivot - 1; });
    return order;
  }

  EigenSystem
  symmetric_eigensystem(Matrix a)
  {
    const std::size_t   n = a.rows();
    std::vector<double> values(n);
    EigenWorkspace      work(n);
    int                 info = 0;
    dsyevd_("V",
            "L",
            Size(n),
            a.data(),
            stride(n),
            values.data(),
            work.reals.data(),
            Size(work.reals.size()),
            work.integers.data(),
            Size(work.integers.size()),
            &info);
    check(info, "dsyevd");
    return {std::move(values), std::move(a)};
  }

  EigenSystem
  symmetric_eigensystem(Matrix a, Matrix b)
  {
    const std::size_t   n = a.rows();
    std::vector<double> values(n);
    EigenWorkspace      work(n);
    int                 info = 0;
    dsygvd_(Size(1),
            "V",
            "L",
            Size(n),
            a.data(),
            stride(n),
            b.data(),
            stride(n),
            values.data(),
            work.reals.data(),
            Size(work.reals.size()),
            work.integers.data(),
            Size(work.integers.size()),
            &info);
    check(info, "dsygvd");
    return {std::move(values), std::move(a)};
  }

  std::vector<double>
  tridiagonal_eigenvalues(std::vector<double> diagonal, std::vector<double> off_diagonal)
  {
    int info = 0;
    dsterf_(Size(diagonal.size()), diagonal.data(), off_diagonal.data(), &info);
    check(info, "dsterf");
    return diagonal;
  }

  EigenSystem
  tridiagonal_eigensystem(std::vector<double> diagonal, std::vector<double> off_diagonal)
  {
    const std::size_t n = diagonal.size();
    Matrix            vectors(n, n);
    EigenWorkspace    work(n);
    int               info = 0;
    dstevd_("V",
            Size(n),
            diagonal.data(),
            off_diagonal.data(),
            vectors.data(),
            stride(n),
            work.reals.data(),
            Size(work.reals.size()),
            work.integers.data(),
            Size(work.integers.size()),
            &info);
    check(info, "dstevd");
    return {std::move(diagonal), std::move(vectors)};
  }

  void
  blas::gemm(const Transpose   transpose_a,
             const Transpose   transpose_b,
             const std::size_t m,
             const std::size_t n,
             const std::size_t k,
             const double      alpha,
             const double     *a,
             const std::size_t stride_a,
             const double     *b,
             const std::size_t stride_b,
             const double      beta,
             double           *c,
             const std::size_t stride_c)
  {
    const char operation_a = static_cast<char>(transpose_a);
    const char operation_b = static_cast<char>(transpose_b);
    dgemm_(&operation_a,
           &operation_b,
           Size(m),
           Size(n),
           Size(k),
           &alpha,
           a,
           stride(stride_a),
           b,
           stride(stride_b),
           &beta,
           c,
           stride(stride_c));
  }

  void
  blas::set_threads(const unsigned int count)
  {
    openblas_set_num_threads(static_cast<int>(count));
  }
} // namespace lobatto
