// Fast diagonalisation (Lynch, Rice and Thomas). In the eigenvectors of every pencil but the last,
// a separable operator falls apart into banded systems along the last direction. Solving those
// costs next to nothing, and saves the last pair of dense products.
#pragma once

#include "banded.h"
#include "block.h"

namespace lobatto::spectral::internal
{
  /// The vectors V make both matrices of a pencil diagonal.
  struct Eigenbasis
  {
    explicit Eigenbasis(const Pencil &pencil);

    Matrix vectors;

    /// The diagonals of VᵀKV and VᵀMV, continued by ones to whole packs.
    std::vector<double> stiffness;
    std::vector<double> mass;
  };

  /// Whether the eigenproblem is tridiagonal, and so costs O(n²) in place of O(n³).
  bool
  has_quick_eigenbasis(const Pencil &pencil);

  /// Overwrites F with X, for one plane.
  void
  solve_diagonalized(const Eigenbasis &first, const Pencil &second, Block &block);

  /// The same in three dimensions.
  void
  solve_diagonalized(const Eigenbasis &first,
                     const Eigenbasis &second,
                     const Pencil     &third,
                     Block            &block);
} // namespace lobatto::spectral::internal
