#pragma once

#include <lobatto/problem/problem.h>

namespace lobatto::internal
{
  /// Whether the problem's mesh is just the grid of equal boxes that its domain describes, with one
  /// region and the sides as boundary parts. The domain alone does not tell, since a caller may
  /// bring a mesh of its own.
  bool
  is_plain_box(const Problem &problem);
} // namespace lobatto::internal
