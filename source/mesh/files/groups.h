#pragma once

#include "topology.h"

namespace lobatto::internal
{
  /// Turns the sets of a file into the regions and boundaries of its mesh.
  void
  tag_groups(CoarseMesh &mesh, const Origins &origins, const Topology &topology);
} // namespace lobatto::internal
