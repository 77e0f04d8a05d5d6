// Small operations on single cells, shared by the shapes, the readers and the splits.
#pragma once

#include <lobatto/numerics/bounding_box.h>
#include <lobatto/problem/coarse_mesh.h>

namespace lobatto::internal
{
  /// The position along a direction that no side or grid line is likely to be normal to. Sorting by
  /// it brings equal points together, and a translation does not change the order.
  constexpr double
  skew_coordinate(const Point &point)
  {
    return dot(point, {0.7548776662, 0.5698402910, 0.3247179572});
  }

  /// The box of the cell's vertices.
  BoundingBox
  bounds_of(const CoarseMesh &mesh, const CoarseMesh::Cell &cell);

  std::array<Point, 8>
  corners_of(const CoarseMesh &mesh, const CoarseMesh::Cell &cell);

  /// Where the centre of the reference cell goes.
  Point
  centre_of(const CoarseMesh &mesh, std::size_t cell);

  /// The integer points of the reference cell scaled by `order`, with x running fastest.
  std::vector<std::array<int, 3>>
  lattice(CellShape shape, int order);

  /// The sign of the Jacobian determinant: 1 or -1, or 0 if it changes or vanishes anywhere.
  /// @param order That of a curved cell's polynomial map. If it is not known, the answer is that
  ///   for an interpolant of the Jacobian.
  int
  orientation(const CoarseMesh &mesh, std::size_t cell, int order = 0);

  /// Renumbers the cell so that its Jacobian determinant changes sign.
  void
  reverse(CoarseMesh::Cell &cell);

  /// One part for each of the groups.
  Tags
  disjoint_tags(std::vector<Group> groups);

  /// The part that holds just the group with that number; a new one if there is none. All parts
  /// must come from this function.
  unsigned int
  numbered_part(Tags &tags, unsigned int id);

  /// One part in no group.
  Tags
  no_tags();
} // namespace lobatto::internal
