#pragma once

#include <lobatto/solvers/null_space.h>

#include "cell_matrices.h"
#include "skeleton.h"

namespace lobatto::internal::fekete
{
  /// The pieces of the domain on which the solution is fixed only up to a constant.
  struct Floating : FloatingCells
  {
    Floating() = default;

    /// Takes what the assembly of all cells has seen. Collective.
    Floating(const Discretisation &space, const CellMatrices &assembled);

    /// For vectors with `n_interior` nodes for each owned cell in front of those of the skeleton.
    NullSpace
    null_space(const Skeleton &skeleton, unsigned int n_interior) const;

    /// Returns the projection for LinearSystem::project on such vectors.
    std::function<void(std::span<double>)>
    projection(const Skeleton &skeleton, unsigned int n_interior) const;
  };
} // namespace lobatto::internal::fekete
