#pragma once

#include <lobatto/problem/coarse_mesh.h>
#include <lobatto/problem/domain.h>

namespace lobatto::internal
{
  /// Adds the groups that the domain's formulas pick. They come first in their parts, so that they
  /// win over the others, and each replaces a group of the same name. Refuses one that is empty.
  void
  apply_selections(CoarseMesh &mesh, const Domain &domain);
} // namespace lobatto::internal
