// The Lagrange elements of mesh files: where their nodes lie, and the maps through them.
#pragma once

#include <lobatto/problem/coarse_mesh.h>

#include <variant>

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

  /// The shapes that files have and CellShape has not. The reference prism is the reference
  /// triangle times [0, 1]. The reference pyramid has the unit square as its base and (0, 0, 1) as
  /// its apex.
  enum class Solid
  {
    none,
    prism,
    pyramid
  };

  struct ElementType
  {
    CellShape shape = CellShape::vertex;
    int       order = 1;

    /// In the file's order, as points of the reference cell scaled by `order`.
    std::vector<std::array<int, 3>> nodes;

    /// The node at each vertex of the reference cell.
    std::vector<unsigned int> vertex_nodes;

    /// A prism or pyramid has the `shape` of the tetrahedra that it becomes.
    Solid solid          = Solid::none;
    bool  is_serendipity = false;

    /// In 3D, the nodes at the vertices of each face, in a cycle.
    std::vector<std::vector<unsigned int>> faces;

    unsigned int
    dimension() const;

    Point
    reference_point(std::size_t node) const;
  };

  using ElementShape = std::variant<CellShape, Solid>;

  /// A serendipity element has nodes on its edges only.
  const ElementType &
  element_type(ElementShape shape,
               int          order       = 1,
               NodeOrder    node_order  = NodeOrder::gmsh,
               bool         serendipity = false);

  /// The straight map with these vertices, plus the polynomial that displaces each node as given.
  /// Serendipity elements blend the displacement of their edges linearly inward.
  std::shared_ptr<const CellMap>
  make_polynomial_map(const ElementType     &type,
                      std::span<const Point> vertices,
                      std::span<const Point> displacements);
} // namespace lobatto::internal
