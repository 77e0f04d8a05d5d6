// Static condensation: with I a cell's interior and B its skeleton, the Schur complements
//
//   S = A_BB - A_BI A_II⁻¹ A_IB
//
// of the cells sum to the operator on the skeleton. They are kept cell by cell.
#pragma once

#include "cell_matrices.h"
#include "skeleton.h"

namespace lobatto::internal::simplices
{
  class CondensedOperator
  {
  public:
    /// Collective; throws IndefiniteOperator if a cell's interior is indefinite. The arguments must
    /// outlive the operator.
    CondensedOperator(const Skeleton &skeleton_, CellMatrices &cell_matrices_);

    /// out = S in, with zeros in the rows of Dirichlet unknowns. Collective.
    void
    apply(std::span<double> in, std::span<double> out) const;

    /// Eliminates the interiors from a cell vector of loads in place, and returns the right-hand
    /// side on the skeleton. Collective.
    batched::Array
    condense(batched::Array &loads) const;

    /// Returns the cell vector of coefficients, from condensed loads and the values on the
    /// skeleton. Collective.
    batched::Array
    recover(batched::Array loads, std::span<double> values) const;

    /// The packed lower triangles of a batch's S, in the order of Skeleton::unknowns_of().
    const double *
    schur_complements(const Batch &batch) const
    {
      return &complements[complement_starts[space.number_of(batch)]];
    }

    const Skeleton &skeleton;
    const Space    &space;

  private:
    /// The layout of the factors of the cells of a batch.
    batched::Profile
    profile_of(const Batch &batch) const;

    /// Returns the factors of a batch, which it may make again in `room`.
    const double *
    factors_of(const Batch &batch, const batched::Profile &profile, batched::Array &room) const;

    CellMatrices &cell_matrices;

    /// The eliminated columns of the Cholesky factors, and what remains, batch after batch.
    batched::Array           factors;
    batched::Array           complements;
    std::vector<std::size_t> factor_starts;
    std::vector<std::size_t> complement_starts;
  };
} // namespace lobatto::internal::simplices
