#include <algorithm>

#include "collapsed.h"

namespace lobatto::internal
{
  namespace
  {
    using Labels = std::vector<Label>;

    struct Restored
    {
      ElementShape shape;
      Labels       nodes;
    };

    bool
    has_repeats(const std::span<const Label> nodes)
    {
      return std::ranges::any_of(
        nodes, [&](const Label node) { return std::ranges::count(nodes, node) > 1; });
    }

    /// The nodes around a face, without those that repeat the one before.
    Labels
    cycle(const std::span<const Label> nodes, const std::vector<unsigned int> &corners)
    {
      Labels result;
      for (std::size_t i = 0; i < corners.size(); ++i)
        if (nodes[corners[i]] != nodes[corners[(i + 1) % corners.size()]])
          result.push_back(nodes[corners[i]]);
      return result;
    }

    /// The nodes outside the base that an edge joins to its nodes, in the order of those.
    Labels
    above(const Labels &base, const std::vector<Labels> &faces)
    {
      Labels top;
      for (const Label foot : base)
        for (const Labels &face : faces)
          for (std::size_t i = 0; i < face.size(); ++i)
            if (const Label next = face[(i + 1) % face.size()];
                face[i] == foot &&
                std::ranges::count(base, next) + std::ranges::count(top, next) == 0)
              top.push_back(next);
      return top;
    }

    /// Empty if the hexahedron has collapsed into none of the three shapes.
    std::optional<Restored>
    restore_hexahedron(const std::span<const Label> nodes)
    {
      // These all run the same way round as seen from outside, so each edge is met in both senses.
      static const std::vector<std::vector<unsigned int>> sides = {
        {0, 3, 2, 1}, {0, 1, 5, 4}, {0, 4, 7, 3}, {1, 2, 6, 5}, {2, 3, 7, 6}, {4, 5, 6, 7}};
      std::vector<Labels> faces;
      for (const std::vector<unsigned int> &corners : sides)
        if (Labels face = cycle(nodes, corners); face.size() > 2)
          faces.push_back(std::move(face));
      std::ranges::stable_sort(faces, {}, &Labels::size);
      const auto n_triangles = std::ranges::count(faces, 3U, &Labels::size);

      Restored result;
      if (faces.size() == 4 && n_triangles == 4)
        result = {CellShape::tetrahedron, faces.front()};
      else if (faces.size() == 5 && n_triangles == 2)
        result = {Solid::prism, faces.front()};
      else if (faces.size() == 5 && n_triangles == 4)
        result = {Solid::pyramid, faces.back()};
      else
        return {};
      std::ranges::copy(above(result.nodes, faces), std::back_inserter(result.nodes));
      if (result.nodes.size() != element_type(result.shape).nodes.size())
        return {};
      return result;
    }

    std::optional<Restored>
    restore(const RawMesh &raw, const RawMesh::Element &element)
    {
      const std::span nodes(&raw.element_nodes[element.first], element.type->nodes.size());
      if (element.type->shape == CellShape::hexahedron && nodes.size() == 8 && has_repeats(nodes))
        return restore_hexahedron(nodes);
      if (element.type->shape == CellShape::quadrilateral && nodes.size() == 4)
        if (Labels triangle = cycle(nodes, {0, 1, 2, 3}); triangle.size() == 3)
          return Restored{CellShape::triangle, std::move(triangle)};
      return {};
    }
  } // namespace

  std::optional<RawMesh>
  restore_collapsed_elements(const RawMesh &raw)
  {
    if (std::ranges::none_of(raw.elements, [&](const RawMesh::Element &element) {
          return element.type->shape == CellShape::hexahedron && restore(raw, element);
        }))
      return {};
    RawMesh result = raw;
    for (RawMesh::Element &element : result.elements)
      if (const std::optional<Restored> restored = restore(raw, element))
        {
          element.type = &element_type(restored->shape);
          std::ranges::copy(restored->nodes, &result.element_nodes[element.first]);
        }
    return result;
  }
} // namespace lobatto::internal
