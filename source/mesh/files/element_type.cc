#include <algorithm>
#include <map>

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

    /// Turns lexicographic order into cyclic order, and back.
    unsigned int
    cyclic(const CellShape shape, const unsigned int vertex)
    {
      return reference_cell(shape).is_simplex ? vertex : vertex ^ (vertex >> 1U & 1U);
    }

    Points
    all_nodes(CellShape shape, int order, NodeOrder node_order);

    /// The nodes inside a cell are those of a smaller one, moved inward by a step.
    Points
    inner_nodes(const CellShape shape, const int order, const NodeOrder node_order)
    {
      const ReferenceCell &cell = reference_cell(shape);
      const int inner = order - (cell.is_simplex ? static_cast<int>(cell.dimension) + 1 : 2);
      Points    nodes;
      if (inner < 0 || shape == CellShape::vertex)
        return nodes;
      if (cell.is_simplex || (node_order == NodeOrder::gmsh && cell.dimension > 1))
        nodes = all_nodes(shape, inner, node_order);
      else
        for (const auto &[i, j, k] : lattice(shape, inner))
          nodes.emplace_back(i, j, k);
      for (Point &node : nodes)
        for (unsigned int d = 0; d < cell.dimension; ++d)
          node[d] += 1;
      return nodes;
    }

    Points
    all_nodes(const CellShape shape, const int order, const NodeOrder node_order)
    {
      if (order == 0)
        return Points(1);
      const ReferenceCell &cell   = reference_cell(shape);
      const auto           vertex = [&](unsigned int v) { return cell.vertices[cyclic(shape, v)]; };
      Points               nodes;
      for (unsigned int v = 0; v < cell.vertices.size(); ++v)
        nodes.push_back(order * vertex(v));
      for (const auto &entity : entities(shape, node_order))
        {
          const Point     origin = vertex(entity[0]);
          const CellShape part   = entity.size() == 2 ? CellShape::line : cell.face_shape;
          for (const Point &node : inner_nodes(part, order, node_order))
            nodes.push_back(order * origin + node[0] * (vertex(entity[1]) - origin) +
                            node[1] * (vertex(entity.back()) - origin));
        }
      std::ranges::copy(inner_nodes(shape, order, node_order), std::back_inserter(nodes));
      return nodes;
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
  element_type(const CellShape shape,
               const int       order,
               const NodeOrder node_order,
               const bool      serendipity)
  {
    thread_local std::map<std::tuple<CellShape, int, NodeOrder, bool>, ElementType> types;
    ElementType &type = types[{shape, order, node_order, serendipity}];
    if (!type.nodes.empty())
      return type;

    type.shape = shape;
    type.order = order;
    for (const Point &node : all_nodes(shape, order, node_order))
      type.nodes.push_back(
        {static_cast<int>(node[0]), static_cast<int>(node[1]), static_cast<int>(node[2])});
    for (unsigned int v = 0; v < reference_cell(shape).vertices.size(); ++v)
      type.vertex_nodes.push_back(cyclic(shape, v));
    if (serendipity && type.dimension() > 1)
      {
        const auto n_edges = std::ranges::count_if(
          entities(shape, node_order), [](const auto &entity) { return entity.size() == 2; });
        type.nodes.resize(type.vertex_nodes.size() + n_edges * (order - 1));
      }
    return type;
  }
} // namespace lobatto::internal
