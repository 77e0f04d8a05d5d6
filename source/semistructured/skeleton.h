// Numbers on the coarse edges and vertices, once each. This is where patches and ranks meet.
#pragma once

#include "patches.h"

namespace lobatto::internal::semistructured
{
  /// Multiplies by that power of two, which is exact.
  void
  scale(std::span<double> numbers, int exponent);

  class Skeleton
  {
  public:
    /// Zeros: `numbers` of them a node, on a lattice with that many intervals.
    Skeleton(const Patches &layout, int intervals, unsigned int numbers);

    Out
    at_edge(const unsigned int edge, const int place)
    {
      return {&edges[(std::size_t(edge) * (n + 1) + place) * width]};
    }

    Out
    at_side(const Patch::Side &side, const int place)
    {
      return at_edge(side.edge, side.reversed ? n - place : place);
    }

    Out
    at_vertex(const unsigned int vertex)
    {
      return {&vertices[std::size_t(vertex) * width]};
    }

    /// From the numbers of one place of the side to those of the next.
    std::ptrdiff_t
    step(const Patch::Side &side) const
    {
      return (side.reversed ? -1 : 1) * std::ptrdiff_t(width);
    }

    /// Places of the edge as those of the side, in increasing order.
    Places
    along(const Patch::Side &side, Places places) const
    {
      if (side.reversed)
        places.first = n - places[places.count - 1];
      return places;
    }

    void
    clear();

    /// Multiplies by that power of two.
    void
    scale(int exponent);

    void
    clear_edges(const Places &places);

    /// These add up what the ranks have, with the same rounding on each. Collective.
    void
    sum_edges(const Places &places);

    void
    sum_vertices();

    void
    sum();

    /// Calls `visit(node, numbers, fixed components, is owned)` around the patch.
    template <typename Visitor>
    void
    for_each_node(const Patch &patch, const Lattice &lattice, const Visitor &visit)
    {
      for (unsigned int s = 0; s < 3; ++s)
        {
          const Patch::Side &side  = patch.sides[s];
          const ComponentSet fixed = patches->edges[side.edge].fixed;
          for (int place = 1; place < n; ++place)
            visit(lattice.side_node(s, place), at_side(side, place), fixed, side.owned);
          const unsigned int vertex = patch.cell.vertices[s];
          visit(lattice.vertex_node(s),
                at_vertex(vertex),
                patches->fixed_at_vertex[vertex],
                patch.owns_vertex[s]);
        }
    }

    /// The sum of squares over the free nodes that this rank owns.
    double
    owned_square();

    std::vector<double> vertices;

  private:
    const Patches                   *patches;
    int                              n;
    unsigned int                     width;
    std::vector<double>              edges;
    std::vector<std::vector<double>> messages;
  };
} // namespace lobatto::internal::semistructured
