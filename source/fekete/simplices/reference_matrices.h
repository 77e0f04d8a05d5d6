// Cell matrices for terms that are constant within the cells: sums of matrices of the reference
// cell, one for each entry of G and one for m.
#pragma once

#include "sum_factorisation.h"

namespace lobatto::internal::simplices
{
  class ReferenceMatrices
  {
  public:
    explicit ReferenceMatrices(const Element &element);

    /// Does what SumFactorisation::integrate() does.
    void
    combine(const CellTerms &terms, double *matrix) const;

    const HierarchicalBasis &basis;

  private:
    /// The entries of G in 3D, and m.
    static constexpr std::size_t n_terms = n_symmetric_entries(3) + 1;

    /// For each entry of a lower triangle, the factor of each term.
    std::vector<std::array<double, n_terms>> entries;
  };
} // namespace lobatto::internal::simplices
