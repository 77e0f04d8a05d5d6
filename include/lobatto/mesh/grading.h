// `Refine at points` without hanging nodes, for quadrilaterals and hexahedra: the geometric meshes
// on which hp methods converge exponentially at corners.
#pragma once

#include <lobatto/problem/problem.h>

namespace lobatto
{
  /// The mesh split into hypercubes, and graded toward each of the domain's points by
  /// split_at_vertex(). Uniform refinements come first as far as they are needed to make the points
  /// vertices; a point that is none even then moves to the nearest, with a note. `domain` keeps
  /// the refinements that are left to do.
  CoarseMesh
  grade_toward_points(const CoarseMesh &mesh, Domain &domain);

  namespace internal
  {
    /// Also grades toward the images of the points on the sides that the conditions make periodic,
    /// so that those sides still match.
    CoarseMesh
    grade_toward_points(const CoarseMesh                     &mesh,
                        Domain                               &domain,
                        const std::vector<BoundaryCondition> &conditions);
  } // namespace internal

  /// An estimate of the number of cells after all refinements.
  double
  count_graded_cells(const Problem &problem);
} // namespace lobatto
