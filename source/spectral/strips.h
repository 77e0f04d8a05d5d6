// Fast diagonalisation in O(n^2.5). Every few dozen unknowns of the first pencil, one is made a
// *separator*. The *strips* between them are coupled only through those, and have small eigenbases
// of their own. The separators are few, so they can afford the whole eigenbasis of the second
// pencil, in which their Schur complement is tridiagonal. This is one level of the partial solution
// method, applied to coefficients.
#pragma once

#include "diagonalization.h"

namespace lobatto::spectral::internal
{
  class Strips
  {
  public:
    /// For a tridiagonal first pencil.
    Strips(Pencil own_first, std::size_t own_period);

    /// The distance between separators that takes the fewest operations.
    static std::size_t
    best_period(std::size_t second_size);

    /// What the separators need to know of a second pencil: their Schur complement in each of its
    /// eigenvectors, factorised.
    struct Separators
    {
      Block inverse_pivots;
      Block multipliers;
    };

    Separators
    factorise(const Eigenbasis &second) const;

    /// Overwrites F with X, for one plane.
    void
    solve(const Pencil     &second,
          const Eigenbasis &second_basis,
          const Separators &separators,
          Block            &block) const;

  private:
    class Pass;

    /// The index of the separator after that strip.
    std::size_t
    separator(const std::size_t strip) const
    {
      return (strip + 1) * period - 1;
    }

    Pencil                  first;
    std::size_t             period;
    std::vector<Eigenbasis> bases;
  };
} // namespace lobatto::spectral::internal
