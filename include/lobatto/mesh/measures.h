// Lengths, areas and volumes of the parts of a coarse mesh.
#pragma once

#include <lobatto/problem/coarse_mesh.h>

namespace lobatto
{
  struct MeshMeasures
  {
    struct Part
    {
      /// In 1D, a boundary point has size one.
      double size = 0;

      /// The number of cells or faces.
      std::size_t count = 0;

      /// The centroid, which need not lie on the part.
      Point centre;
    };

    /// One for each of `CoarseMesh::regions.parts`.
    std::vector<Part> regions;

    /// One for each of `CoarseMesh::boundaries.parts`.
    std::vector<Part> boundaries;

    /// The size of the whole domain.
    double
    total() const;
  };

  MeshMeasures
  measure(const CoarseMesh &mesh);
} // namespace lobatto
