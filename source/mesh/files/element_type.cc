#include <algorithm>
#include <map>
#include <numeric>

#include "../cells.h"
#include "element_type.h"

namespace lobatto::internal
{
  namespace
  {
    using Points   = std::vector<Point>;
    using Entities = std::vector<std::vector<unsigned int>>;

    /// The edges and then the faces that bound a cell, in the order in which their nodes follow.
    Entities
    entities(const CellShape shape, const NodeOrder node_order)
    {
      const bool gmsh = node_order == NodeOrder::gmsh;
      // clang-format off
      if (shape == CellShape::triangle)
        return {{0, 1}, {1, 2}, {2, 0}};
      if (shape == CellShape::quadrilateral)
        return gmsh ? Entities{{0, 1}, {1, 2}, {2, 3}, {3, 0}}
                    : Entities{{0, 1}, {1, 2}, {3, 2}, {0, 3}};
      if (shape == CellShape::tetrahedron)
        return gmsh ? Entities{{0, 1}, {1, 2}, {2, 0}, {3, 0}, {3, 2}, {3, 1},
                               {0, 2, 1}, {0, 1, 3}, {0, 3, 2}, {3, 1, 2}}
                    : Entities{{0, 1}, {1, 2}, {2, 0}, {0, 3}, {1, 3}, {2, 3},
                               {0, 1, 3}, {2, 3, 1}, {0, 3, 2}, {0, 2, 1}};
      if (shape != CellShape::hexahedron)
        return {};
      if (gmsh)
        return {{0, 1}, {0, 3}, {0, 4}, {1, 2}, {1, 5}, {2, 3}, {2, 6}, {3, 7}, {4, 5}, {4, 7},
                {5, 6}, {6, 7}, {0, 3, 2, 1}, {0, 1, 5, 4}, {0, 4, 7, 3}, {1, 2, 6, 5},
                {2, 3, 7, 6}, {4, 5, 6, 7}};
      Entities list = {{0, 1}, {1, 2}, {3, 2}, {0, 3}, {4, 5}, {5, 6}, {7, 6}, {4, 7}, {0, 4},
                       {1, 5}, {2, 6}, {3, 7}, {0, 3, 7, 4}, {1, 2, 6, 5}, {0, 1, 5, 4},
                       {3, 2, 6, 7}, {0, 1, 2, 3}, {4, 5, 6, 7}};
      // clang-format on
      if (node_order == NodeOrder::vtk_before_9)
        std::swap(list[10], list[11]);
      return list;
    }

    Entities
    entities(const Solid solid, const NodeOrder node_order)
    {
      const bool gmsh = node_order == NodeOrder::gmsh;
      // clang-format off
      if (solid == Solid::prism)
        return gmsh ? Entities{{0, 1}, {0, 2}, {0, 3}, {1, 2}, {1, 4}, {2, 5}, {3, 4}, {3, 5}, {4, 5},
                               {0, 2, 1}, {3, 4, 5}, {0, 1, 4, 3}, {0, 3, 5, 2}, {1, 2, 5, 4}}
                    : Entities{{0, 1}, {1, 2}, {2, 0}, {3, 4}, {4, 5}, {5, 3}, {0, 3}, {1, 4}, {2, 5},
                               {0, 1, 2}, {3, 4, 5}, {0, 1, 4, 3}, {1, 2, 5, 4}, {2, 0, 3, 5}};
      return gmsh ? Entities{{0, 1}, {0, 3}, {0, 4}, {1, 2}, {1, 4}, {2, 3}, {2, 4}, {3, 4},
                             {0, 1, 4}, {3, 0, 4}, {1, 2, 4}, {2, 3, 4}, {0, 3, 2, 1}}
                  : Entities{{0, 1}, {1, 2}, {2, 3}, {3, 0}, {0, 4}, {1, 4}, {2, 4}, {3, 4},
                             {0, 1, 2, 3}, {0, 1, 4}, {1, 2, 4}, {2, 3, 4}, {3, 0, 4}};
      // clang-format on
    }

    /// Turns lexicographic order into cyclic order, and back.
    unsigned int
    cyclic(const CellShape shape, const unsigned int vertex)
    {
      return reference_cell(shape).is_simplex ? vertex : vertex ^ (vertex >> 1U & 1U);
    }

    Points
    all_nodes(CellShape shape, int order, NodeOrder node_order);

    /// The nodes inside a cell are those of a smaller one, moved inward by a step. They follow row
    /// by row, or else recursively, in the order of that smaller cell.
    Points
    inner_nodes(const CellShape shape,
                const int       order,
                const NodeOrder node_order,
                const bool      by_rows = false)
    {
      const ReferenceCell &cell = reference_cell(shape);
      const int inner = order - (cell.is_simplex ? static_cast<int>(cell.dimension) + 1 : 2);
      Points    nodes;
      if (inner < 0 || shape == CellShape::vertex)
        return nodes;
      if (!by_rows && (cell.is_simplex || (node_order == NodeOrder::gmsh && cell.dimension > 1)))
        nodes = all_nodes(shape, inner, node_order);
      else
        for (const auto &[i, j, k] : lattice(shape, inner))
          nodes.emplace_back(i, j, k);
      for (Point &node : nodes)
        for (unsigned int d = 0; d < cell.dimension; ++d)
          node[d] += 1;
      return nodes;
    }

    /// The vertices, and then the nodes inside each edge and face.
    Points
    outer_nodes(const Points   &vertices,
                const Entities &list,
                const int       order,
                const NodeOrder node_order,
                const bool      by_rows = false)
    {
      constexpr std::array by_size = {
        CellShape::line, CellShape::triangle, CellShape::quadrilateral};
      Points nodes;
      for (const Point &vertex : vertices)
        nodes.push_back(order * vertex);
      for (const auto &entity : list)
        {
          const Point origin = vertices[entity[0]];
          for (const Point &node :
               inner_nodes(by_size[entity.size() - 2], order, node_order, by_rows))
            nodes.push_back(order * origin + node[0] * (vertices[entity[1]] - origin) +
                            node[1] * (vertices[entity.back()] - origin));
        }
      return nodes;
    }

    Points
    all_nodes(const CellShape shape, const int order, const NodeOrder node_order)
    {
      if (order == 0)
        return Points(1);
      Points vertices;
      for (unsigned int v = 0; v < reference_cell(shape).vertices.size(); ++v)
        vertices.push_back(reference_cell(shape).vertices[cyclic(shape, v)]);
      Points nodes = outer_nodes(vertices, entities(shape, node_order), order, node_order);
      std::ranges::copy(inner_nodes(shape, order, node_order), std::back_inserter(nodes));
      return nodes;
    }

    /// Gmsh runs up each column, with its ends first; VTK runs over each layer.
    Points
    inner_prism_nodes(const int order, const NodeOrder node_order)
    {
      const bool   gmsh  = node_order == NodeOrder::gmsh;
      const Points layer = inner_nodes(CellShape::triangle, order, node_order, !gmsh);
      Points       nodes;
      if (gmsh)
        for (const Point &foot : layer)
          for (const Point &height : all_nodes(CellShape::line, order - 2, node_order))
            nodes.push_back(foot + Point(0, 0, height[0] + 1));
      else
        for (int k = 1; k < order; ++k)
          for (const Point &foot : layer)
            nodes.push_back(foot + Point(0, 0, k));
      return nodes;
    }

    Points
    all_nodes(const Solid solid, const int order, const NodeOrder node_order)
    {
      if (order <= 0)
        return Points(order == 0 ? 1 : 0);
      const Points vertices = solid == Solid::prism
                                ? Points{{0, 0}, {1, 0}, {0, 1}, {0, 0, 1}, {1, 0, 1}, {0, 1, 1}}
                                : Points{{0, 0}, {1, 0}, {1, 1}, {0, 1}, {0, 0, 1}};
      Points       nodes    = outer_nodes(
        vertices, entities(solid, node_order), order, node_order, node_order != NodeOrder::gmsh);
      if (solid == Solid::prism)
        std::ranges::copy(inner_prism_nodes(order, node_order), std::back_inserter(nodes));
      else
        for (const Point &node : all_nodes(solid, order - 3, node_order))
          nodes.push_back(node + Point(1, 1, 1));
      return nodes;
    }

    /// Fills in the nodes and faces of a type that has its shape, order and vertices.
    void
    complete(ElementType &type, const Points &nodes, const Entities &list, const bool serendipity)
    {
      for (const Point &node : nodes)
        type.nodes.push_back(
          {static_cast<int>(node[0]), static_cast<int>(node[1]), static_cast<int>(node[2])});
      std::ranges::copy_if(
        list, std::back_inserter(type.faces), [](const auto &entity) { return entity.size() > 2; });
      const std::size_t n_edges  = list.size() - type.faces.size();
      const std::size_t on_edges = type.vertex_nodes.size() + n_edges * (type.order - 1);
      type.is_serendipity = serendipity && type.dimension() > 1 && on_edges < type.nodes.size();
      if (type.is_serendipity)
        type.nodes.resize(on_edges);
    }
  } // namespace

  unsigned int
  ElementType::dimension() const
  {
    return reference_cell(shape).dimension;
  }

  Point
  ElementType::reference_point(const std::size_t node) const
  {
    return (1. / order) * Point(nodes[node][0], nodes[node][1], nodes[node][2]);
  }

  const ElementType &
  element_type(const ElementShape shape,
               const int          order,
               const NodeOrder    node_order,
               const bool         serendipity)
  {
    thread_local std::map<std::tuple<ElementShape, int, NodeOrder, bool>, ElementType> types;
    ElementType &type = types[{shape, order, node_order, serendipity}];
    if (!type.nodes.empty())
      return type;

    if (const Solid *solid = std::get_if<Solid>(&shape))
      {
        type = {.shape = CellShape::tetrahedron, .order = order, .solid = *solid};
        type.vertex_nodes.resize(*solid == Solid::prism ? 6 : 5);
        std::iota(type.vertex_nodes.begin(), type.vertex_nodes.end(), 0);
      }
    else
      {
        type = {.shape = std::get<CellShape>(shape), .order = order};
        for (unsigned int v = 0; v < reference_cell(type.shape).vertices.size(); ++v)
          type.vertex_nodes.push_back(cyclic(type.shape, v));
      }
    std::visit(
      [&](const auto kind) {
        complete(type, all_nodes(kind, order, node_order), entities(kind, node_order), serendipity);
      },
      shape);
    return type;
  }
} // namespace lobatto::internal
