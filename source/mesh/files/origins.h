// How the vertices, cells and faces of a mesh relate to the nodes and elements of its file.
#pragma once

#include <algorithm>

#include "file_nodes.h"

namespace lobatto::internal
{
  /// The sorted vertices of a face, padded with `interior_face`.
  using FaceKey = std::array<unsigned int, 4>;

  struct Face
  {
    FaceKey      key   = {};
    unsigned int cell  = 0;
    unsigned int index = 0;
  };

  struct Origins
  {
    const RawMesh   &raw;
    const FileNodes &nodes;

    /// It is `interior_face` for a node that is no vertex.
    std::vector<unsigned int> vertex_of_node;

    /// The range of cells that each element became, and the element that each cell came from.
    std::vector<std::pair<unsigned int, unsigned int>> cells_of_element;
    std::vector<unsigned int>                          element_of_cell;

    std::string
    label_of_cell(const std::size_t cell) const
    {
      return std::to_string(raw.elements[element_of_cell[cell]].label);
    }

    /// The key of the file's quadrilateral, if the face is half of one; otherwise its own.
    FaceKey
    whole_face(const Face &face) const
    {
      const unsigned int e = element_of_cell[face.cell];
      for (const std::vector<unsigned int> &corners : raw.elements[e].type->faces)
        if (corners.size() == 4)
          {
            FaceKey key = {};
            for (std::size_t i = 0; i < key.size(); ++i)
              key[i] = vertex_of_node[nodes.of_element(e)[corners[i]]];
            std::ranges::sort(key);
            if (std::ranges::includes(key, std::span(face.key).first(3)))
              return key;
          }
      return face.key;
    }
  };
} // namespace lobatto::internal
