#pragma once

#include <lobatto/problem/coarse_mesh.h>

#include <optional>

namespace lobatto
{
  struct CellPoint
  {
    /// An index into `CoarseMesh::cells`.
    std::size_t cell = 0;

    /// Within the reference cell.
    Point reference;
  };

  /// The first cell that holds the point, its boundary included. A point just outside the mesh is
  /// moved on to it: by up to 1e-4 of the mesh's diameter, which forgives typed decimals, or by
  /// 0.2% of the diameter of a curved cell, which stands for a curve that it only approximates.
  std::optional<CellPoint>
  locate(const CoarseMesh &mesh, const Point &point);

  /// Locates many points in one pass over the mesh.
  std::vector<std::optional<CellPoint>>
  locate_all(const CoarseMesh &mesh, std::span<const Point> points);
} // namespace lobatto
