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

  /// When a quadrilateral that is not curved becomes two straight triangles, which make the fastest
  /// cells. Otherwise they keep its bilinear map; if all do, a valid element gives valid
  /// tetrahedra.
  enum class Straightening
  {
    never,
    if_flat,
    even_if_warped
  };

  /// One for each of `ElementType::faces`.
  using Straightenings = std::array<Straightening, 6>;

  /// The tetrahedra are positively oriented unless the element is tangled.
  /// @param vertices In the file's order.
  /// @param displacements Of each node from its place in the straight element; empty if all are 0.
  std::vector<Tetrahedron>
  split_into_tetrahedra(const ElementType     &type,
                        std::span<const Point> vertices,
                        std::span<const Point> displacements,
                        const Straightenings  &straightenings);
} // namespace lobatto::internal
