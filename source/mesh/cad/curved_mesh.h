// A mesh while it is being curved: straight elements, and a displacement on those of their edges
// and faces that are bent. Whatever is not bent costs no time and no memory.
#pragma once

#include <cstdint>
#include <map>
#include <optional>

#include "lagrange_cell.h"

namespace lobatto::internal::cad
{
  struct Element
  {
    Family family = Family::point;

    /// The tag of the curve, face or solid of the model that it lies in.
    int tag = 0;

    /// In Gmsh's order.
    std::array<unsigned int, 8> vertices = {};

    std::span<const unsigned int>
    corners() const
    {
      return std::span(vertices).first(n_vertices(family));
    }
  };

  /// The vertices of an edge, a face or a tetrahedron in rising order, padded with `no_vertex`.
  using EntityKey                  = std::array<unsigned int, 4>;
  constexpr unsigned int no_vertex = -1U;

  EntityKey
  make_key(std::span<const unsigned int> vertices);

  /// Empty for the interior of a prism or hexahedron, which has no displacement of its own.
  std::optional<EntityKey>
  key_of(const Element &element, const LagrangeCell::Entity &entity);

  /// Names a node within its entity, in the same way from every element that has it.
  using NodeKey = std::uint32_t;

  using FaceParameters = std::array<double, 2>;

  /// Where a vertex is on a face of the model.
  struct PlaceOnFace
  {
    FaceParameters at = {};

    /// Whether it is on none of the face's edges.
    bool is_inner = false;
  };

  struct CurvedMesh
  {
    unsigned int       dimension = 0;
    int                order     = 1;
    std::vector<Point> vertices;

    /// By dimension. Those of the mesh's own dimension are its cells.
    std::array<std::vector<Element>, 4> elements;

    /// By the tag of a face and a vertex; only for the faces of a 3D model that may be curved.
    std::map<std::pair<int, unsigned int>, PlaceOnFace> on_faces;

    /// The displacement of each node of an entity, beyond what is blended in from its boundary.
    std::map<EntityKey, std::map<NodeKey, Point>> bubbles;

    /// The entities on the model's curves and faces. One that may slide within a plane has the
    /// plane's unit normal, and the others may not move at all.
    std::map<EntityKey, std::optional<Point>> on_model;

    std::vector<Element> &
    cells()
    {
      return elements[dimension];
    }

    const std::vector<Element> &
    cells() const
    {
      return elements[dimension];
    }

    const LagrangeCell &
    lagrange(const Element &element) const
    {
      return lagrange_cell(element.family, order);
    }

    NodeKey
    node_key(const Element &element, const LagrangeCell::Entity &entity, unsigned int node) const;

    /// Whether one of its entities has a bubble.
    bool
    is_curved(const Element &element) const;

    /// The positions of all nodes of lagrange(element).
    std::vector<Point>
    nodes(const Element &element) const;

    std::vector<Point>
    corner_points(const Element &element) const;

    /// The area of a triangle or quadrilateral.
    double
    area(const Element &element) const;

    /// The Jacobians of a cell at its sample points, or at some of them, curved or else straight.
    /// In 2D their third column is the cell's unit normal.
    std::vector<Jacobian>
    sample_jacobians(const Element &cell,
                     bool           curved = true,
                     std::size_t    first  = 0,
                     std::size_t    count  = std::dynamic_extent) const;
  };

  /// The cells around each vertex.
  class Stars
  {
  public:
    explicit Stars(const CurvedMesh &mesh);

    /// The indices of the cells that have all the vertices of the entity.
    std::vector<unsigned int>
    around(const EntityKey &entity) const;

    void
    add(const Element &cell, unsigned int index);

    void
    remove(const Element &cell, unsigned int index);

  private:
    std::vector<std::vector<unsigned int>> cells_of;
  };
} // namespace lobatto::internal::cad
