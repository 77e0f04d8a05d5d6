// Fast diagonalisation (Lynch, Rice and Thomas). In the eigenvectors of every pencil but the last,
// a separable operator falls apart into banded systems along the last direction. Solving those
// costs next to nothing, and saves the last pair of dense products.
#pragma once

#include "banded.h"
#include "block.h"

namespace lobatto::spectral::internal
{
  /// The vectors V make both matrices of a pencil diagonal.
  class Eigenbasis
  {
  public:
    explicit Eigenbasis(const Pencil &pencil);

    std::size_t
    size() const
    {
      return vectors.extents[0];
    }

    /// Entry i of every vector.
    const double *
    components(const std::size_t i) const
    {
      return transposed.row(i);
    }

    /// Multiplies each of that many rows by Vᵀ. The results are padded with zeros to whole packs.
    void
    analyse_rows(std::size_t   count,
                 const double *from,
                 std::size_t   from_stride,
                 double       *to,
                 std::size_t   to_stride) const;

    /// Multiplies the rows by V.
    void
    synthesise_rows(std::size_t   count,
                    const double *from,
                    std::size_t   from_stride,
                    double       *to,
                    std::size_t   to_stride) const;

    /// Multiplies each column of a plane with the layout of `shape` by V or Vᵀ.
    void
    transform_columns(Transpose     transpose,
                      const Block  &shape,
                      const double *from,
                      double       *to) const;

    /// Makes this the eigenbasis of the pencil with K + reaction M.
    void
    add_reaction(double reaction);

    /// The diagonals of VᵀKV and VᵀMV, continued by ones to whole packs.
    std::vector<double> stiffness;
    std::vector<double> mass;

  private:
    /// A vector in each row, and in each column.
    Block vectors;
    Block transposed;
  };

  /// Whether the eigenproblem is tridiagonal, and so costs O(n²) in place of O(n³).
  bool
  has_quick_eigenbasis(const Pencil &pencil);

  /// Solves (stiffness[i] M + mass[i] K) x = f for each i, along the line that starts at `x + i`.
  void
  solve_lines(const Pencil           &pencil,
              std::span<const double> stiffness,
              std::span<const double> mass,
              double                 *x,
              std::size_t             stride,
              simd::Vector<double>   &scratch);

  /// Overwrites F with X, for one plane.
  void
  solve_diagonalized(const Eigenbasis &first, const Pencil &second, Block &block);

  /// Solves by diagonalisation in three dimensions.
  void
  solve_diagonalized(const Eigenbasis &first,
                     const Eigenbasis &second,
                     const Pencil     &third,
                     Block            &block);
} // namespace lobatto::spectral::internal
