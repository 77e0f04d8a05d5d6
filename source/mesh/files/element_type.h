// The Lagrange elements of mesh files: where their nodes lie, and the maps through them.
#pragma once

#include <lobatto/problem/coarse_mesh.h>

namespace lobatto::internal
{
  constexpr int max_element_order = 10;

  /// All list the vertices first, those of a quadrilateral in a cycle.
  enum class NodeOrder
  {
    gmsh,
    vtk,          ///< Also Abaqus's, for quadratic elements.
    vtk_before_9, ///< Lagrange hexahedra had two edges exchanged.
  };

  struct ElementType
  {
    CellShape shape = CellShape::vertex;
    int       order = 1;

    /// In the file's order, as points of the reference cell scaled by `order`.
    std::vector<std::array<int, 3>> nodes;

    /// The node at each vertex of the reference cell.
    std::vector<unsigned int> vertex_nodes;

    unsigned int
    dimension() const;

    Point
    reference_point(std::size_t node) const;
  };

  /// A serendipity element has nodes on its edges only.
  const ElementType &
  element_type(CellShape shape,
               int       order       = 1,
               NodeOrder node_order  = NodeOrder::gmsh,
               bool      serendipity = false);

  /// The straight map with these vertices, plus the polynomial that displaces each node as given.
  /// Serendipity elements blend the displacement of their edges linearly inward.
  std::shared_ptr<const CellMap>
  make_polynomial_map(const ElementType     &type,
                      std::span<const Point> vertices,
                      std::span<const Point> displacements);
} // namespace lobatto::internal
