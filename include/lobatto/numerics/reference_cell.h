// Reference cells, numbered as in deal.II. Hypercubes are [0, 1]^d with vertices in lexicographic
// order and faces x = 0, x = 1, y = 0, and so on. Simplices have the origin and then the unit
// points as vertices; the triangle's faces are (0, 1), (1, 2), (2, 0).
#pragma once

#include <lobatto/numerics/point.h>

#include <cstdint>
#include <vector>

namespace lobatto
{
  enum class CellShape : std::uint8_t
  {
    vertex,
    line,
    triangle,
    quadrilateral,
    tetrahedron,
    hexahedron
  };

  struct ReferenceCell
  {
    unsigned int       dimension;
    bool               is_simplex; ///< True for triangles and tetrahedra only.
    std::vector<Point> vertices;
    CellShape          face_shape;

    /// The vertices of each face, in the order of the reference cell of `face_shape`.
    std::vector<std::vector<unsigned int>> faces;

    /// Outward normals, scaled by the face's measure over that of its own reference cell.
    std::vector<Point> face_normals;

    /// The point of the cell at the given reference point of one of its faces.
    Point
    point_on_face(unsigned int face, const Point &point) const;

    /// How far the point lies outside the cell, in reference units; negative inside.
    double
    distance_outside(const Point &point) const;

    Point
    centre() const;
  };

  const ReferenceCell &
  reference_cell(CellShape shape);

  /// The line, quadrilateral or hexahedron.
  CellShape
  hypercube(unsigned int dimension);
} // namespace lobatto
