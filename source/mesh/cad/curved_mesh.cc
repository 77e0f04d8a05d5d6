#include <lobatto/base/assertions.h>

#include <algorithm>

#include "curved_mesh.h"

namespace lobatto::internal::cad
{
  EntityKey
  make_key(const std::span<const unsigned int> vertices)
  {
    EntityKey key = {no_vertex, no_vertex, no_vertex, no_vertex};
    LOBATTO_ASSERT(vertices.size() <= key.size());
    for (std::size_t v = 0; v < std::min(vertices.size(), key.size()); ++v)
      key[v] = vertices[v];
    std::ranges::sort(key);
    return key;
  }

  std::optional<EntityKey>
  key_of(const Element &element, const LagrangeCell::Entity &entity)
  {
    EntityKey vertices = {no_vertex, no_vertex, no_vertex, no_vertex};
    if (entity.vertices.size() > vertices.size())
      return {};
    for (std::size_t v = 0; v < entity.vertices.size(); ++v)
      vertices[v] = element.vertices[entity.vertices[v]];
    return make_key(vertices);
  }

  NodeKey
  CurvedMesh::node_key(const Element              &element,
                       const LagrangeCell::Entity &entity,
                       const unsigned int          node) const
  {
    // A byte for the weight of each vertex, by its rank. The weights are multiples of 1 / order².
    const Matrix &hats = lagrange(element).hats;
    NodeKey       key  = 0;
    for (const unsigned int v : entity.vertices)
      {
        const auto rank = std::ranges::count_if(entity.vertices, [&](const unsigned int w) {
          return element.vertices[w] < element.vertices[v];
        });
        key |= static_cast<NodeKey>(std::lround(hats(node, v) * order * order)) << (8 * rank);
      }
    return key;
  }

  bool
  CurvedMesh::is_curved(const Element &element) const
  {
    if (bubbles.empty() || element.family == Family::pyramid || element.family == Family::point)
      return false;
    return std::ranges::any_of(lagrange(element).entities, [&](const auto &entity) {
      const std::optional<EntityKey> key = key_of(element, entity);
      return key && bubbles.contains(*key);
    });
  }

  std::vector<Point>
  CurvedMesh::nodes(const Element &element) const
  {
    const LagrangeCell      &cell    = lagrange(element);
    const std::vector<Point> corners = corner_points(element);
    std::vector<Point>       offsets(cell.nodes.size());
    for (std::size_t n = 0; n < offsets.size(); ++n)
      for (std::size_t v = 1; v < corners.size(); ++v)
        offsets[n] = offsets[n] + cell.hats(n, v) * (corners[v] - corners[0]);

    for (const LagrangeCell::Entity &entity : cell.entities)
      {
        const std::optional<EntityKey> key    = key_of(element, entity);
        const auto                     bubble = key ? bubbles.find(*key) : bubbles.end();
        if (bubble == bubbles.end())
          continue;
        for (const unsigned int m : entity.nodes)
          {
            const Point &shift = bubble->second.at(node_key(element, entity, m));
            for (std::size_t n = corners.size(); n < offsets.size(); ++n)
              offsets[n] = offsets[n] + cell.blend(n, m) * shift;
          }
      }
    for (Point &offset : offsets)
      offset = corners[0] + offset;
    return offsets;
  }

  std::vector<Point>
  CurvedMesh::corner_points(const Element &element) const
  {
    std::vector<Point> points;
    for (const unsigned int v : element.corners())
      points.push_back(vertices[v]);
    return points;
  }

  double
  CurvedMesh::area(const Element &element) const
  {
    const bool               curved = is_curved(element);
    const LagrangeCell      &cell   = lagrange_cell(element.family, curved ? order : 1);
    const std::vector<Point> points = curved ? nodes(element) : corner_points(element);
    double                   sum    = 0;
    for (std::size_t q = 0; q < cell.gauss_weights.size(); ++q)
      {
        const Jacobian jacobian = jacobian_of(points, cell.gauss_gradients[q]);
        sum += cell.gauss_weights[q] * norm(cross(jacobian.columns[0], jacobian.columns[1]));
      }
    return sum;
  }

  std::vector<Jacobian>
  CurvedMesh::sample_jacobians(const Element    &cell,
                               const bool        curved,
                               const std::size_t first,
                               const std::size_t count) const
  {
    const LagrangeCell      &type    = lagrange(cell);
    const std::vector<Point> corners = corner_points(cell);
    const std::vector<Point> points  = curved ? nodes(cell) : corners;
    const std::span          table(curved ? type.sample_gradients : type.hat_gradients);
    std::vector<Jacobian>    jacobians;
    for (const std::vector<Point> &gradients : table.subspan(first, count))
      jacobians.push_back(jacobian_of(points, gradients));
    if (dimension == 2)
      {
        // These are the diagonals of a quadrilateral, and two sides of a triangle.
        const Point normal = cross(corners[2] - corners[0], corners.back() - corners[1]);
        for (Jacobian &jacobian : jacobians)
          jacobian.columns[2] = (1 / norm(normal)) * normal;
      }
    return jacobians;
  }

  Stars::Stars(const CurvedMesh &mesh)
  {
    for (unsigned int c = 0; c < mesh.cells().size(); ++c)
      add(mesh.cells()[c], c);
  }

  std::vector<unsigned int>
  Stars::around(const EntityKey &entity) const
  {
    std::vector<unsigned int> cells = cells_of.at(entity[0]);
    for (const unsigned int v : std::span(entity).subspan(1))
      if (v != no_vertex)
        std::erase_if(
          cells, [&](const unsigned int c) { return std::ranges::count(cells_of[v], c) == 0; });
    return cells;
  }

  void
  Stars::add(const Element &cell, const unsigned int index)
  {
    for (const unsigned int v : cell.corners())
      {
        cells_of.resize(std::max<std::size_t>(cells_of.size(), v + 1));
        cells_of[v].push_back(index);
      }
  }

  void
  Stars::remove(const Element &cell, const unsigned int index)
  {
    for (const unsigned int v : cell.corners())
      std::erase(cells_of[v], index);
  }
} // namespace lobatto::internal::cad
