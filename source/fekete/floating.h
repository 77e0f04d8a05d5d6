#pragma once

#include <lobatto/solvers/null_space.h>

#include "skeleton.h"

namespace lobatto::internal::fekete
{
  /// The pieces of the domain on which the solution is fixed only up to a constant.
  struct Floating
  {
    /// Collective. `anchors` flags the coarse cells in which this rank met a reaction or Robin
    /// term.
    Floating(const Skeleton &skeleton, const std::vector<bool> &anchors);

    FloatingCells cells;

    /// Of the condensed system.
    NullSpace null_space;
  };
} // namespace lobatto::internal::fekete
