// Dense algebra on a batch of small matrices at once, one in each lane of a pack. An array here is
// one of packs: entry i of matrix l is at `i * lanes + l`. Strides and sizes count packs. On the
// matrices of a spectral element this is several times faster than a BLAS call for each.
#pragma once

#include <lobatto/numerics/dense.h>
#include <lobatto/numerics/simd.h>

namespace lobatto::batched
{
  constexpr std::size_t lanes = simd::lanes<double>;

  using Array = simd::Vector<double>;

  /// The index of entry (i, j) or (j, i) in a lower triangle stored by rows.
  constexpr std::size_t
  packed_index(const std::size_t i, const std::size_t j)
  {
    return i >= j ? i * (i + 1) / 2 + j : j * (j + 1) / 2 + i;
  }

  constexpr std::size_t
  packed_size(const std::size_t size)
  {
    return packed_index(size, 0);
  }

  /// Part of a matrix that is the same in all lanes.
  struct Block
  {
    Block(const Matrix &matrix)
      : Block(matrix, 0, 0, matrix.rows(), matrix.columns())
    {
    }

    Block(const Matrix     &matrix,
          const std::size_t i,
          const std::size_t j,
          const std::size_t n_rows,
          const std::size_t n_columns)
      : entries(matrix.data() + i + j * matrix.rows())
      , stride(matrix.rows())
      , rows(n_rows)
      , columns(n_columns)
    {
    }

    const double *entries;
    std::size_t   stride;
    std::size_t   rows;
    std::size_t   columns;
  };

  /// C = A B, where B and C have n columns and are stored by rows.
  void
  multiply(const Block &a, const double *b, std::size_t n, double *c);

  /// The first steps of a Cholesky factorisation of the lower triangle of a square matrix stored by
  /// rows. The eliminated columns then hold the factor, with the inverse of its diagonal, and the
  /// rest holds the Schur complement. False if a pivot is not positive.
  [[nodiscard]] bool
  eliminate(double *matrix, std::size_t size, std::size_t n_eliminated);

  /// Does what eliminate() does, but leaves out the Schur complement.
  [[nodiscard]] bool
  factorise_columns(double *matrix, std::size_t size, std::size_t n_eliminated);

  /// The layout of a Cholesky factor by rows: row i runs from column `first[i]` to the diagonal, or
  /// to the last eliminated column if that comes sooner.
  class Profile
  {
  public:
    Profile(std::vector<unsigned int> first_columns, unsigned int n_eliminated_columns);

    std::size_t
    size() const
    {
      return first.size();
    }

    std::size_t
    n_entries() const
    {
      return starts.back();
    }

    std::size_t
    index(const std::size_t row, const std::size_t column) const
    {
      return starts[row] + column - first[row];
    }

    /// Copies the factor out of a matrix that eliminate() has left.
    void
    extract(const double *matrix, double *factor) const;

    /// Factorises a whole matrix in this layout in place. False if a pivot is not positive.
    [[nodiscard]] bool
    factorise(double *matrix) const;

    /// Forward substitution. The entries not eliminated become the right-hand side of the Schur
    /// complement.
    void
    forward(const double *factor, double *vector) const;

    /// Back substitution, given the solution in the entries not eliminated.
    void
    backward(const double *factor, double *vector) const;

    /// For each of `n_batches` factors in turn: gathers `in` at the next `size()` packs of indices,
    /// solves, and adds the result to `out` there.
    void
    add_solutions(std::size_t         n_batches,
                  const float        *factors,
                  const unsigned int *indices,
                  const double       *in,
                  double             *out) const;

  private:
    std::vector<unsigned int> first;
    std::vector<std::size_t>  starts;
    unsigned int              n_eliminated;
  };

  /// For each of `n_batches` packed symmetric matrices in turn: gathers `in` at the next `size`
  /// packs of indices, multiplies, and adds the result to `out` there.
  void
  add_products(std::size_t         size,
               std::size_t         n_batches,
               const double       *matrices,
               const unsigned int *indices,
               const double       *in,
               double             *out);

  /// For each of `n_batches` in turn: gathers `in` at the next `matrix.columns` packs of `from`,
  /// multiplies by the one matrix, and adds the result to `out` at the next `matrix.rows` of `to`.
  void
  add_shared_products(const Block        &matrix,
                      std::size_t         n_batches,
                      const unsigned int *from,
                      const unsigned int *to,
                      const double       *in,
                      double             *out);
} // namespace lobatto::batched
