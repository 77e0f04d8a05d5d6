// The residuals that give the boundary fluxes. The linear functions of the vertices belong to the
// basis, so those residuals are rows of the cell matrices, before any Robin term is added.
#pragma once

#include <lobatto/analysis/flux_balance.h>

#include "skeleton.h"

namespace lobatto::internal::simplices
{
  /// This is for one component.
  class VertexRows
  {
  public:
    /// Finds the cells that have a vertex on the boundary. Collective.
    explicit VertexRows(const Skeleton &skeleton);

    /// Keeps the rows of a batch if it has such a cell.
    /// @param matrix As CellMatrices::assemble() gives it.
    void
    store(const Batch &batch, const double *matrix);

    /// Adds the products of the rows with a cell vector to a copy of `tests`.
    void
    add_residuals(std::span<const double> coefficients, BoundaryResiduals &residuals) const;

    /// Those cells with their test functions, and residuals of zero.
    BoundaryResiduals tests;

  private:
    const Space &space;

    /// The rows of each batch, in the shared order of the vertices, and where they start.
    batched::Array           rows;
    std::vector<std::size_t> starts;
  };
} // namespace lobatto::internal::simplices
