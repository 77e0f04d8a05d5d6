// Which cells of a file's mesh meet, and whether they meet properly.
#pragma once

#include "raw_mesh.h"

namespace lobatto::internal
{
  /// The sorted vertices of a face, padded with `interior_face`.
  using FaceKey = std::array<unsigned int, 4>;

  struct Face
  {
    FaceKey      key   = {};
    unsigned int cell  = 0;
    unsigned int index = 0;
  };

  /// Every face of every cell, sorted by key; those on the boundary get the part 0. Refuses meshes
  /// that overlap, branch or have hanging nodes, and names cells by their labels.
  std::vector<Face>
  connect_cells(CoarseMesh &mesh, const std::vector<Label> &labels);
} // namespace lobatto::internal
