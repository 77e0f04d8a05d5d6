#pragma once

#include "skeleton.h"

namespace lobatto::internal::simplices
{
  /// Returns the skeleton vector that interpolates the Dirichlet data at the Fekete points of the
  /// faces, and is zero elsewhere. Collective.
  /// @param forms One for each component.
  batched::Array
  interpolate_dirichlet_data(const Skeleton           &skeleton,
                             std::span<const WeakForm> forms,
                             double                    time);
} // namespace lobatto::internal::simplices
