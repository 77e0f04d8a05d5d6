#include <lobatto/numerics/reference_cell.h>

#include <algorithm>
#include <limits>

namespace lobatto
{
  Point
  ReferenceCell::point_on_face(const unsigned int face, const Point &point) const
  {
    const std::vector<unsigned int> &corners = faces[face];
    Point                            result  = vertices[corners[0]];
    for (unsigned int d = 0; d + 1 < dimension; ++d)
      result = result + point[d] * (vertices[corners[d + 1]] - vertices[corners[0]]);
    return result;
  }

  double
  ReferenceCell::distance_outside(const Point &point) const
  {
    double distance = -std::numeric_limits<double>::infinity();
    for (std::size_t face = 0; face < faces.size(); ++face)
      distance = std::max(dot(point - vertices[faces[face][0]], face_normals[face]), distance);
    return distance;
  }

  Point
  ReferenceCell::centre() const
  {
    Point sum;
    for (const Point &vertex : vertices)
      sum = sum + vertex;
    return (1. / static_cast<double>(vertices.size())) * sum;
  }

  const ReferenceCell &
  reference_cell(const CellShape shape)
  {
    const Point o(0, 0, 0);
    const Point x(1, 0, 0);
    const Point y(0, 1, 0);
    const Point z(0, 0, 1);

    static const std::array<ReferenceCell, 6> cells = {{
      {0, false, {o}, CellShape::vertex, {}, {}},
      {1, false, {o, x}, CellShape::vertex, {{0}, {1}}, {o - x, x}},
      {2, true, {o, x, y}, CellShape::line, {{0, 1}, {1, 2}, {2, 0}}, {o - y, x + y, o - x}},
      {2,
       false,
       {o, x, y, x + y},
       CellShape::line,
       {{0, 2}, {1, 3}, {0, 1}, {2, 3}},
       {o - x, x, o - y, y}},
      {3,
       true,
       {o, x, y, z},
       CellShape::triangle,
       {{0, 1, 2}, {1, 0, 3}, {0, 2, 3}, {2, 1, 3}},
       {o - z, o - y, o - x, x + y + z}},
      {3,
       false,
       {o, x, y, x + y, z, x + z, y + z, x + y + z},
       CellShape::quadrilateral,
       {{0, 2, 4, 6}, {1, 3, 5, 7}, {0, 4, 1, 5}, {2, 6, 3, 7}, {0, 1, 2, 3}, {4, 5, 6, 7}},
       {o - x, x, o - y, y, o - z, z}},
    }};
    return cells.at(static_cast<std::size_t>(shape));
  }

  CellShape
  hypercube(const unsigned int dimension)
  {
    constexpr std::array shapes = {
      CellShape::vertex, CellShape::line, CellShape::quadrilateral, CellShape::hexahedron};
    return shapes.at(dimension);
  }
} // namespace lobatto
