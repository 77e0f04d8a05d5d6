// A solution for viewers: each cut cell is replaced by small whole cells that fill its part. Their
// vertices on a level set lie on it, and the faces between those are bent on to it.
#pragma once

#include <lobatto/problem/solution.h>

namespace lobatto::internal
{
  /// Null if no rank has a cut cell. The result must not outlive the solution. Collective.
  std::unique_ptr<Solution>
  tessellate(const Solution &solution);
} // namespace lobatto::internal
