// The nodes of a file, numbered from zero in place of their labels.
#pragma once

#include <optional>
#include <unordered_map>

#include "raw_mesh.h"

namespace lobatto::internal
{
  class FileNodes
  {
  public:
    /// Refuses undefined and conflicting nodes, and a mesh that leaves the space of its dimension.
    /// @param cells The elements that have that dimension.
    FileNodes(const RawMesh &raw_mesh, std::span<const unsigned int> cells, unsigned int dimension);

    std::optional<unsigned int>
    find(Label label) const;

    /// The nodes of an element, in the file's order, which starts with the vertices.
    std::span<const unsigned int>
    of_element(const std::size_t e) const
    {
      return {&element_nodes[raw.elements[e].first], raw.elements[e].type->nodes.size()};
    }

    std::span<const unsigned int>
    at_vertices(const std::size_t e) const
    {
      return of_element(e).first(raw.elements[e].type->vertex_nodes.size());
    }

    std::vector<Point> points;

  private:
    void
    number_labels();

    void
    resolve_elements();

    void
    join_loose_cells(std::span<const unsigned int> cells);

    void
    flatten(std::span<const unsigned int> cells, unsigned int dimension);

    const RawMesh &raw;

    /// The node of each label: in a table for small labels, which is faster, and else hashed.
    std::vector<unsigned int>               of_small_label;
    std::unordered_map<Label, unsigned int> of_other_label;

    /// Laid out like `RawMesh::element_nodes`.
    std::vector<unsigned int> element_nodes;
  };
} // namespace lobatto::internal
