// A mesh whose cells are the boxes between lines along each axis, evenly spaced or not.
#pragma once

#include <lobatto/problem/coarse_mesh.h>

#include <optional>

namespace lobatto::internal::sem
{
  struct TensorGrid
  {
    /// Empty unless the mesh is such a grid, whatever the order and orientation of its cells.
    static std::optional<TensorGrid>
    find(const CoarseMesh &mesh);

    /// Increasing; none for the directions that the mesh lacks.
    std::array<std::vector<double>, 3> lines;

    /// The problem's cells with x running fastest, and their reference axes along the real ones.
    std::shared_ptr<const CoarseMesh> mesh;
  };
} // namespace lobatto::internal::sem
