// The coarse meshes of the built-in shapes, and the vertex map.
#pragma once

#include <lobatto/problem/coarse_mesh.h>
#include <lobatto/problem/domain.h>

namespace lobatto::internal
{
  CoarseMesh
  make_box(unsigned int dimension, const Domain &domain);

  /// The constrained Delaunay triangulation of the polygon's own vertices.
  CoarseMesh
  make_polygon(std::vector<Point> vertices);

  /// The disk, cylinder or ball: a straight core and a shell of cells with exact maps.
  CoarseMesh
  make_round_shape(const Domain &domain);

  /// Moves the vertices. Curved cells follow the affine map that fits the motion best, and spread
  /// what remains of it linearly from their vertices; so an affine motion is exact everywhere.
  void
  move_vertices(CoarseMesh &mesh, const std::vector<Field> &vertex_map);
} // namespace lobatto::internal
