// Conforming refinement of meshes of triangles and quadrilaterals, which keeps curved geometry.
#pragma once

#include <lobatto/problem/domain.h>

#include "geometry.h"

namespace lobatto::internal::hps
{
  struct Refined
  {
    CoarseMesh mesh;

    /// For each cell, the one that it came from.
    std::vector<unsigned int> parents;
  };

  /// Halves the marked edges, their twins, and the fourth of a quadrilateral that has three.
  /// Marking the edges at a vertex gives the corner refinement of the thesis's Figure 3.9, with
  /// three children.
  Refined
  split_edges(const CoarseMesh &mesh, const Edges &edges, std::vector<bool> marked);

  /// The uniform refinements of the domain, and then those at its points. There, each cell is
  /// replaced by a copy of half its size about the point and a quadrilateral for each side that
  /// does not hold the point: five children around an inner point, as in Figure 3.9. A point on a
  /// periodic side brings its images.
  CoarseMesh
  refine(const CoarseMesh                     &coarse,
         const Domain                         &domain,
         const std::vector<BoundaryCondition> &conditions = {});

  /// Whether double precision can still tell the vertices of the cell's children apart.
  bool
  can_be_halved(const CoarseMesh &mesh, const CoarseMesh::Cell &cell);
} // namespace lobatto::internal::hps
