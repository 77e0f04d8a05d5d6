#pragma once

#include <lobatto/problem/coarse_mesh.h>

namespace lobatto::internal
{
  /// The bytes of a PNG file that shows the numbered boundaries and regions of a 2D or 3D mesh with
  /// their numbers. A 3D mesh is seen from two opposite sides.
  std::string
  numbered_picture(const CoarseMesh &mesh, const std::string &title);
} // namespace lobatto::internal
