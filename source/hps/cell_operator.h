// The equation of one cell on the unit square. With the cofactors n_r = (y_s, -x_s), n_s = (-y_r,
// x_r) and the determinant J of its map, the weak form of -div(A grad u) + div(b u) + c u is
//
//   ∫ Σ_αβ (n_α·A n_β / J) v_α u_β - Σ_α (n_α·b) v_α u + c J v u.
//
// Each of the seven coefficients is a Legendre series in r and s, cut off at rounding error.
#pragma once

#include <lobatto/problem/problem.h>

#include "space.h"

namespace lobatto::internal::hps
{
  struct CellOperator
  {
    struct Term
    {
      Product along_r = Product::values;
      Product along_s = Product::values;

      /// Orthonormal, with a row for each degree in r; it may be empty.
      Matrix series;

      /// How much of a coefficient is rounding error.
      double noise = 0;
    };

    /// Whether the two are the same but for rounding, so that one factorisation serves both.
    bool
    is_like(const CellOperator &other) const;

    unsigned int        degree    = 0;
    bool                symmetric = true;
    std::array<Term, 7> terms;
  };

  /// What a cell adds to the matrix of its sides, by the indices of its functions.
  struct SideEntry
  {
    unsigned int row    = 0;
    unsigned int column = 0;
    double       value  = 0;
  };

  /// The operator on the owned cells.
  struct Operators
  {
    /// Refuses bad coefficients; it does not communicate.
    Operators(const Space &space, const Problem &problem);

    struct Cell
    {
      /// An index into `distinct`.
      unsigned int kind = 0;

      /// From Robin conditions, and from advection through sides without Dirichlet data.
      std::vector<SideEntry> side_entries;

      /// Whether a reaction or Robin term acts on constants.
      bool anchored = false;

      bool has_advection = false;

      /// Whether advection or a negative term can bring an eigenvalue to zero.
      bool may_be_singular = false;

      /// The least diagonal entry of A, and the largest value of -c.
      double least_diffusion  = 0;
      double largest_negative = 0;
    };

    std::vector<CellOperator> distinct;
    std::vector<Cell>         cells;
  };
} // namespace lobatto::internal::hps
