// Small operations on single cells, shared by the shapes, the readers and the splits.
#pragma once

#include <lobatto/problem/coarse_mesh.h>

namespace lobatto::internal
{
  /// The smallest box with sides along the axes that holds some points.
  struct Bounds
  {
    static constexpr double huge = std::numeric_limits<double>::max();

    Point lower = {huge, huge, huge};
    Point upper = {-huge, -huge, -huge};

    void
    add(const Point &point);

    double
    diameter() const;

    bool
    holds(const Point &point, double margin) const;
  };

  Bounds
  bounds_of(std::span<const Point> points);

  /// Of the cell's vertices.
  Bounds
  bounds_of(const CoarseMesh &mesh, const CoarseMesh::Cell &cell);

  std::array<Point, 8>
  corners_of(const CoarseMesh &mesh, const CoarseMesh::Cell &cell);

  /// Where the centre of the reference cell goes.
  Point
  centre_of(const CoarseMesh &mesh, std::size_t cell);

  /// The integer points of the reference cell scaled by `order`, with x running fastest.
  std::vector<std::array<int, 3>>
  lattice(CellShape shape, int order);

  /// The sign of the Jacobian determinant: 1 or -1, or 0 if it changes or vanishes. Exact for
  /// straight cells other than hexahedra, and sampled on a lattice for the rest.
  int
  orientation(const CoarseMesh &mesh, std::size_t cell);

  /// Renumbers the cell so that its Jacobian determinant changes sign.
  void
  reverse(CoarseMesh::Cell &cell);

  /// One part for each of the groups.
  Tags
  disjoint_tags(std::vector<Group> groups);

  /// One part in no group.
  Tags
  no_tags();
} // namespace lobatto::internal
