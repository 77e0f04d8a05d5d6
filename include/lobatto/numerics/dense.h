// Dense matrices, and the one wrapper around BLAS and LAPACK.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace lobatto
{
  /// Stored by columns.
  class Matrix
  {
  public:
    Matrix() = default;

    /// A matrix of zeros.
    Matrix(const std::size_t rows, const std::size_t columns)
      : n_rows(rows)
      , n_columns(columns)
      , entries(rows * columns)
    {
    }

    static Matrix
    identity(std::size_t size);

    std::size_t
    rows() const
    {
      return n_rows;
    }

    std::size_t
    columns() const
    {
      return n_columns;
    }

    double &
    operator()(const std::size_t i, const std::size_t j)
    {
      return entries[i + j * n_rows];
    }

    const double &
    operator()(const std::size_t i, const std::size_t j) const
    {
      return entries[i + j * n_rows];
    }

    double *
    data()
    {
      return entries.data();
    }

    const double *
    data() const
    {
      return entries.data();
    }

    std::span<double>
    column(const std::size_t j)
    {
      return {data() + j * n_rows, n_rows};
    }

    std::span<const double>
    column(const std::size_t j) const
    {
      return {data() + j * n_rows, n_rows};
    }

    Matrix
    transposed() const;

    /// A copy of the block that starts at (i, j).
    Matrix
    block(std::size_t i, std::size_t j, std::size_t rows, std::size_t columns) const;

  private:
    std::size_t         n_rows    = 0;
    std::size_t         n_columns = 0;
    std::vector<double> entries;
  };

  enum class Transpose : char
  {
    no  = 'N',
    yes = 'T'
  };

  Matrix
  multiply(const Matrix &a,
           const Matrix &b,
           Transpose     transpose_a = Transpose::no,
           Transpose     transpose_b = Transpose::no);

  /// y = A x, or its transpose.
  void
  multiply(const Matrix           &a,
           std::span<const double> x,
           std::span<double>       y,
           Transpose               transpose = Transpose::no);

  /// An LU factorisation with row pivoting.
  class LU
  {
  public:
    LU() = default;

    explicit LU(Matrix matrix);

    /// A⁻¹ B, or A⁻ᵀ B. Throws if the matrix is exactly singular.
    Matrix
    solve(Matrix b, Transpose transpose = Transpose::no) const;

    double
    log_abs_determinant() const;

  private:
    Matrix           factors;
    std::vector<int> pivots;
    bool             singular = false;
  };

  Matrix
  inverse(const Matrix &matrix);

  /// Overwrites the lower triangle with the Cholesky factor; false if not positive definite.
  [[nodiscard]] bool
  cholesky(Matrix &matrix);

  /// The columns in the order that QR with column pivoting takes them.
  std::vector<unsigned int>
  pivoted_columns(Matrix matrix);

  /// Eigenvalues in increasing order, and an eigenvector in each column.
  struct EigenSystem
  {
    std::vector<double> values;
    Matrix              vectors;
  };

  /// Diagonalises a symmetric matrix; the vectors are orthonormal.
  EigenSystem
  symmetric_eigensystem(Matrix a);

  /// Solves A v = λ B v with B positive definite; the vectors are B-orthonormal.
  EigenSystem
  symmetric_eigensystem(Matrix a, Matrix b);

  /// The eigenvalues of a symmetric tridiagonal matrix, in increasing order.
  std::vector<double>
  tridiagonal_eigenvalues(std::vector<double> diagonal, std::vector<double> off_diagonal);

  namespace blas
  {
    /// C = alpha op(A) op(B) + beta C, for C of size m by n, as in BLAS.
    void
    gemm(Transpose     transpose_a,
         Transpose     transpose_b,
         std::size_t   m,
         std::size_t   n,
         std::size_t   k,
         double        alpha,
         const double *a,
         std::size_t   stride_a,
         const double *b,
         std::size_t   stride_b,
         double        beta,
         double       *c,
         std::size_t   stride_c);

    void
    set_threads(unsigned int count);
  } // namespace blas
} // namespace lobatto
