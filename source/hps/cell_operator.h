// The matrix of one cell in terms of its SquareTerms. Each of the seven coefficients is a Legendre
// series in r and s, cut off at rounding error.
#pragma once

#include "square_terms.h"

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

    unsigned int                           degree    = 0;
    bool                                   symmetric = true;
    std::array<Term, SquareTerms::n_terms> terms;
  };

  /// The operator on the owned cells.
  struct Operators
  {
    /// Refuses bad coefficients; it does not communicate.
    Operators(const Space &space, const WeakForm &form);

    struct Cell
    {
      /// An index into `distinct`.
      unsigned int kind = 0;

      /// These are as in SquareTerms.
      std::vector<SideEntry> side_entries;
      double                 least_diffusion = 0;
    };

    std::vector<CellOperator> distinct;
    std::vector<Cell>         cells;
    OperatorSummary           summary;
  };
} // namespace lobatto::internal::hps
