#pragma once

#include <optional>

#include "raw_mesh.h"

namespace lobatto::internal
{
  /// Some programs write prisms, pyramids and tetrahedra as linear hexahedra with repeated nodes.
  /// If the mesh has any, this returns it with those elements and their faces under their true
  /// types.
  std::optional<RawMesh>
  restore_collapsed_elements(const RawMesh &raw);
} // namespace lobatto::internal
