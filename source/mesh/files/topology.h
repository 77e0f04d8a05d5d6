// Which cells of a file's mesh meet, and whether they meet properly.
#pragma once

#include "buckets.h"
#include "origins.h"

namespace lobatto::internal
{
  /// The faces of all cells, found by their vertices. The mesh must outlive it.
  class Topology
  {
  public:
    /// Gives the faces on the boundary the part 0. Refuses meshes that overlap, branch or have
    /// hanging nodes.
    Topology(CoarseMesh &coarse_mesh, const Origins &origins);

    /// The face with these vertices, as seen from one of its cells.
    std::optional<Face>
    find(const FaceKey &key) const;

    /// The triangles that have three of the four vertices of a quadrilateral.
    std::vector<Face>
    triangles_within(const FaceKey &quadrilateral) const;

    /// Sorted by key.
    std::vector<Face> boundary;

  private:
    /// Sorts each bucket, and pairs its faces.
    void
    connect(const Origins &origins);

    /// Refuses a quadrilateral that meets triangles of other elements.
    void
    check_quadrilaterals(const Origins &origins) const;

    const CoarseMesh &mesh;

    /// For each vertex, the faces whose keys start with it, each packed into one number.
    Buckets faces;
  };
} // namespace lobatto::internal
