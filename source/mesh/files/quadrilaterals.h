// Decides for all the quadrilaterals of a mesh that is split into tetrahedra how closely their
// triangles follow them. Both elements at a face get the same answer.
#pragma once

#include <set>

#include "file_nodes.h"
#include "tetrahedra.h"

namespace lobatto::internal
{
  class Quadrilaterals
  {
  public:
    /// @param cells The three-dimensional elements, without repeats.
    Quadrilaterals(const RawMesh                &raw_mesh,
                   const FileNodes              &file_nodes,
                   std::span<const unsigned int> cells);

    Straightenings
    of_element(unsigned int e) const;

    /// Keeps the bilinear maps of the faces of these elements from now on. Returns whether that
    /// changes anything.
    bool
    keep_faces_of(std::span<const unsigned int> elements);

  private:
    /// The sorted nodes of a quadrilateral.
    using Key = std::array<unsigned int, 4>;

    Key
    key_of(unsigned int e, std::span<const unsigned int> corners) const;

    const RawMesh   &raw;
    const FileNodes &nodes;

    /// Sorted. Each lies between two elements of the same sets, and is in no set itself.
    std::vector<Key> hidden;
    std::set<Key>    kept;
  };
} // namespace lobatto::internal
