// Makes a mesh with hanging nodes conforming, by joining the pieces of a cell's boundary to its
// centre.
#pragma once

#include <lobatto/problem/coarse_mesh.h>

namespace lobatto::internal
{
  /// For each cell, the vertex at each SampledCell::node_at(), or `interior_face` if there is none.
  using CellNodes = std::array<unsigned int, 27>;

  /// In 2D the cells with hanging nodes become triangles. If a 3D mesh has any, all its cells,
  /// which must be hexahedra, become tetrahedra. The new cells may have either orientation.
  void
  close_hanging_nodes(CoarseMesh &mesh, const std::vector<CellNodes> &nodes);
} // namespace lobatto::internal
