// Steps in the making of DistributedTriangles.
#pragma once

#include <lobatto/mesh/distributed_triangles.h>

namespace lobatto::internal
{
  using Triangle = DistributedTriangles::Cell;

  /// A point toward which the mesh is refined.
  struct Target
  {
    unsigned int coarse_cell = 0;
    Point        reference;

    /// The index of a cell that holds it.
    std::size_t holder = 0;

    std::array<double, 3>
    barycentric(const Triangle &cell) const;

    /// Makes the candidate the holder if the point lies deeper in it.
    void
    consider(const std::vector<Triangle> &cells, std::size_t candidate);
  };

  /// Adds the vertex halfway along a face, on the true curve, and returns its index.
  unsigned int
  add_midpoint(DistributedTriangles &mesh, const Triangle &cell, unsigned int face);

  std::array<double, 2>
  reference_midpoint(const Triangle &cell, unsigned int face);

  /// Halves the cells at each target that many times. Only flagged cells change, and the outline of
  /// their union does not; so ranks that hold all of them do the same without communicating.
  void
  refine_toward(DistributedTriangles    &mesh,
                std::vector<Target>      targets,
                unsigned int             times,
                const std::vector<bool> &changeable);
} // namespace lobatto::internal
