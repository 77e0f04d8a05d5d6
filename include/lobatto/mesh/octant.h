// The nodes of a forest of quadtrees or octrees, and how their faces meet.
#pragma once

#include <lobatto/numerics/point.h>

#include <compare>
#include <cstdint>

namespace lobatto
{
  /// A node of a tree: the part [position, position + 1] / 2^level of its reference cell.
  struct Octant
  {
    std::uint32_t                tree     = 0;
    std::uint32_t                level    = 0;
    std::array<std::uint32_t, 3> position = {};

    auto
    operator<=>(const Octant &) const = default;

    Octant
    parent() const
    {
      return {tree, level - 1, {position[0] / 2, position[1] / 2, position[2] / 2}};
    }

    /// Whether the other is this node or a descendant of it.
    bool
    contains(const Octant &other) const;

    /// Whether that face lies on the same face of the tree.
    bool
    touches_tree_face(unsigned int face) const;

    /// The edge length, in reference units of the tree.
    double
    size() const
    {
      return 1. / (1U << level);
    }

    /// A reference point of this node as one of the tree.
    Point
    to_tree(const Point &reference) const
    {
      return size() * (Point(position[0], position[1], position[2]) + reference);
    }
  };

  /// How coordinates on a face, which are those of the cell without the normal one, turn into
  /// those of the neighbour: first some are reversed, and then the two may swap.
  struct FaceOrientation
  {
    std::array<bool, 2> reversed = {};
    bool                swapped  = false;

    auto
    operator<=>(const FaceOrientation &) const = default;

    FaceOrientation
    inverse() const
    {
      return swapped ? FaceOrientation{{reversed[1], reversed[0]}, true} : *this;
    }
  };
} // namespace lobatto
