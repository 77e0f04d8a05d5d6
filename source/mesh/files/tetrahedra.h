// Splits the prisms, pyramids and hexahedra of a file into tetrahedra that keep their geometry.
//
// Each quadrilateral is cut by the diagonal from its first vertex, and each element into the cones
// from its first vertex over the faces that do not hold it (Dompierre, Labbé, Vallet and Camarero,
// 8th International Meshing Roundtable, 1999). Neighbours agree without asking each other, and no
// vertex is added. Vertices are ordered by skew_coordinate(), so translated faces are cut alike.
#pragma once

#include "element_type.h"

namespace lobatto::internal
{
  struct Tetrahedron
  {
    /// Vertices of the element, counted in the file's order.
    std::array<unsigned int, 4> vertices = {};

    /// Null if it is straight; else a polynomial of that order.
    std::shared_ptr<const CellMap> map;
    int                            order = 1;
  };

  /// What becomes of a flat quadrilateral that is no parallelogram.
  enum class FlatFaces
  {
    /// Two straight triangles, which cover the same area and make the fastest cells.
    straightened,

    /// Two triangles that keep its bilinear map, so that a valid element gives valid tetrahedra.
    bilinear
  };

  /// The tetrahedra are positively oriented unless the element is tangled.
  /// @param vertices In the file's order.
  /// @param displacements Of each node from its place in the straight element; empty if all are 0.
  std::vector<Tetrahedron>
  split_into_tetrahedra(const ElementType     &type,
                        std::span<const Point> vertices,
                        std::span<const Point> displacements,
                        FlatFaces              flat_faces);
} // namespace lobatto::internal
