// Bending a mesh onto its model may tangle cells. These are the remedies, in the order of their
// use. The *quality* of a cell is the least ratio of its Jacobian determinant to that of the
// straight cell, over the sample points.
#pragma once

#include "curved_mesh.h"

namespace lobatto::internal::cad
{
  /// Splits the triangles, quadrilaterals and tetrahedra that are squeezed flat at a corner
  /// with two edges on the model. If the model is smooth there, the face between those edges
  /// touches it, and no moving of nodes makes room for a cell in between.
  void
  split_flat_corners(CurvedMesh &mesh);

  /// Bends the edges and faces that are free to move, so as to raise the quality of poor cells.
  /// Returns the cells that remain tangled, or nearly so.
  std::vector<unsigned int>
  untangle(CurvedMesh &mesh);

  /// The last resort: takes back as much of the bending of these cells, and if need be of their
  /// neighbours, as makes them valid. Returns the cells for which that was necessary.
  std::vector<unsigned int>
  flatten(CurvedMesh &mesh, std::vector<unsigned int> cells);
} // namespace lobatto::internal::cad
