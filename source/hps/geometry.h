// Every cell is the image of the unit square of (r, s). A triangle is reached through Duffy's map
// (r (1 - s), s), which collapses the top side on to its last vertex.
#pragma once

#include <lobatto/problem/problem.h>

namespace lobatto::internal::hps
{
  inline bool
  is_triangle(const CoarseMesh::Cell &cell)
  {
    return cell.shape == CellShape::triangle;
  }

  /// A triangle has the first three of the left, right, bottom and top sides.
  inline unsigned int
  n_sides(const CoarseMesh::Cell &cell)
  {
    return is_triangle(cell) ? 3 : 4;
  }

  /// The vertex at a corner of the square, in lexicographic order.
  inline unsigned int
  vertex_at(const CoarseMesh::Cell &cell, const unsigned int corner)
  {
    return cell.vertices[std::min(corner, n_sides(cell) - 1)];
  }

  /// The corner at the start (0) or end (1) of a side.
  inline unsigned int
  corner_of(const unsigned int side, const unsigned int end)
  {
    return side < 2 ? side + 2 * end : 2 * (side - 2) + end;
  }

  /// The face of the cell that a side is.
  inline unsigned int
  face_of(const CoarseMesh::Cell &cell, const unsigned int side)
  {
    return is_triangle(cell) ? 2 - side : side;
  }

  /// The boundary part of a side, or `interior_face`.
  inline unsigned int
  boundary_of(const CoarseMesh::Cell &cell, const unsigned int side)
  {
    return cell.boundaries[face_of(cell, side)];
  }

  Point
  centre_of(const CoarseMesh &mesh, const CoarseMesh::Cell &cell);

  /// The lengths of the shortest and the longest side, taken as straight.
  std::pair<double, double>
  side_lengths(const CoarseMesh &mesh, const CoarseMesh::Cell &cell);

  /// The edges of a mesh, numbered from zero.
  struct Edges
  {
    /// Refuses periodic sides whose edges do not match.
    explicit Edges(const CoarseMesh &mesh, const std::vector<BoundaryCondition> &conditions = {});

    static constexpr unsigned int none = interior_face;

    /// By side.
    std::vector<std::array<unsigned int, 4>> of_cell;

    /// In increasing order; the second is `none` on the boundary.
    std::vector<std::array<unsigned int, 2>> cells;

    /// Two edges that a periodic condition joins, and the vertices of each that meet.
    struct Twins
    {
      std::array<unsigned int, 2>                edges    = {};
      std::array<std::array<unsigned int, 2>, 2> vertices = {};
    };

    std::vector<Twins> twins;

  private:
    void
    find_twins(const CoarseMesh &mesh, const std::vector<BoundaryCondition> &conditions);
  };
} // namespace lobatto::internal::hps
