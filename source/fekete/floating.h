#pragma once

#include <lobatto/solvers/null_space.h>

#include "skeleton.h"

namespace lobatto::internal::fekete
{
  /// The pieces of the domain on which the solution is fixed only up to a constant.
  struct Floating : FloatingCells
  {
    Floating() = default;

    /// Collective. `anchors` flags the coarse cells in which this rank met a reaction or Robin
    /// term.
    Floating(const Skeleton &skeleton, const std::vector<bool> &anchors);

    /// Of vectors with `n_interior` nodes for each owned cell in front of those of the skeleton.
    NullSpace
    null_space(const Skeleton &skeleton, unsigned int n_interior) const;

    /// The same as LinearSystem::project.
    std::function<void(std::span<double>)>
    projection(const Skeleton &skeleton, unsigned int n_interior) const;
  };
} // namespace lobatto::internal::fekete
