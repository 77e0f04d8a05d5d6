// Banded matrices, and systems that are banded but for a few dense rows. These keep their shape
// under Givens rotations, since all that fills in is a combination of the dense rows (Olver and
// Townsend, "A fast and well-conditioned spectral method").
#pragma once

#include <lobatto/numerics/dense.h>

#include <algorithm>

namespace lobatto
{
  /// Entry (i, j) may be non-zero for i - lower <= j <= i + upper.
  class BandedMatrix
  {
  public:
    BandedMatrix() = default;

    /// A square matrix of zeros.
    BandedMatrix(std::size_t size, std::size_t lower, std::size_t upper);

    static BandedMatrix
    identity(std::size_t size);

    std::size_t
    size() const
    {
      return n;
    }

    std::size_t
    lower() const
    {
      return n_lower;
    }

    std::size_t
    upper() const
    {
      return n_upper;
    }

    /// The first column of the band in a row.
    std::size_t
    begin(const std::size_t row) const
    {
      return row - std::min(row, n_lower);
    }

    /// One past the last.
    std::size_t
    end(const std::size_t row) const
    {
      return std::min(n, row + n_upper + 1);
    }

    /// Within the band only.
    double &
    operator()(const std::size_t i, const std::size_t j)
    {
      return entries[i * (n_lower + n_upper) + n_lower + j];
    }

    const double &
    operator()(const std::size_t i, const std::size_t j) const
    {
      return entries[i * (n_lower + n_upper) + n_lower + j];
    }

    Matrix
    dense() const;

  private:
    std::size_t         n       = 0;
    std::size_t         n_lower = 0;
    std::size_t         n_upper = 0;
    std::vector<double> entries;
  };

  BandedMatrix
  operator+(const BandedMatrix &a, const BandedMatrix &b);

  BandedMatrix
  operator*(double factor, BandedMatrix a);

  BandedMatrix
  operator*(const BandedMatrix &a, const BandedMatrix &b);

  Matrix
  operator*(const BandedMatrix &a, const Matrix &b);

  /// Entries that `x` lacks count as zero.
  std::vector<double>
  operator*(const BandedMatrix &a, std::span<const double> x);

  /// The QR factorisation of k dense rows of length n on top of the first n - k rows of a banded
  /// matrix, in O(n) operations.
  class AlmostBandedQR
  {
  public:
    AlmostBandedQR() = default;

    /// Only the leading n columns of `banded` are used.
    AlmostBandedQR(Matrix dense_rows, const BandedMatrix &banded);

    /// The result is not finite if the matrix is exactly singular.
    std::vector<double>
    solve(std::vector<double> right_hand_side) const;

  private:
    double
    entry(std::size_t i, std::size_t j) const;

    struct Rotation
    {
      double cosine = 1;
      double sine   = 0;

      void
      apply(double &a, double &b) const;
    };

    /// Row i of R is that of `band` plus the combination `fill.column(i)` of the rows of `dense`.
    Matrix                dense;
    BandedMatrix          band;
    Matrix                fill;
    std::vector<Rotation> rotations;
  };
} // namespace lobatto
