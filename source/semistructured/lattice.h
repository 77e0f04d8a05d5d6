// The nodes (i, j), i + j <= n, of one coarse triangle, and their order in memory. Lines are the
// sets i = const. Those of even and of odd i are stored apart, row j after row, so that a zebra
// sweep works across its lines on contiguous numbers.
//
// A vector holds the whole lattice of each triangle, component after component, so nodes on coarse
// edges appear more than once. A solution has the same value in all copies. In a load or residual
// the copies are shares that add up, which makes residuals and transfers local to a triangle.
#pragma once

#include <lobatto/lfa/stencil.h>
#include <lobatto/numerics/simd.h>

namespace lobatto::internal::semistructured
{
  using lfa::neighbours;
  using lfa::Node;
  using Vector = simd::Vector<double>;

  /// Indices into `neighbours`.
  enum Direction : unsigned int
  {
    centre,
    east,
    north,
    north_west,
    west,
    south,
    south_east
  };

  /// Kernels read and rewrite a whole pack at the end of a row, so arrays have this many more
  /// numbers, and all must be finite.
  constexpr std::size_t padding = 2 * simd::lanes<double>;

  /// Lines run parallel to this side, i = 0. They end on the two others, the flanks.
  constexpr unsigned int base = 2;

  /// Some places along a side, which are numbered from 0 to n.
  struct Places
  {
    int first = 0;
    int count = 0;
    int step  = 1;

    int
    operator[](const int k) const
    {
      return first + k * step;
    }
  };

  class Lattice
  {
  public:
    explicit Lattice(const int intervals)
      : n(intervals)
      , starts(2 * std::size_t(n + 2))
    {
      for (const int parity : {0, 1})
        for (int j = 0; j <= n + 1; ++j)
          {
            starts[2 * j + parity] = size;
            size += row_length(parity, j);
          }
    }

    int
    row_length(const int parity, const int j) const
    {
      return (n - j + 2 - parity) / 2;
    }

    std::size_t
    index(const Node &node) const
    {
      return starts[2 * node.j + (node.i & 1)] + (node.i >> 1);
    }

    bool
    contains(const Node &node) const
    {
      return node.i >= 0 && node.j >= 0 && node.i + node.j <= n;
    }

    /// Side 0 runs from vertex 0 to 1, side 1 from 2 to 1, and the base from 0 to 2. So on both
    /// flanks the place is the number of the line.
    Node
    side_node(const unsigned int side, const int place) const
    {
      return side == base ? Node{0, place} : Node{place, side == 0 ? 0 : n - place};
    }

    Node
    vertex_node(const unsigned int vertex) const
    {
      return {vertex == 1 ? n : 0, vertex == 2 ? n : 0};
    }

    /// All of a side but its ends.
    Places
    inner_places() const
    {
      return {1, n - 1};
    }

    int         n;
    std::size_t size = 0;

  private:
    /// Where each row starts, for both parities.
    std::vector<std::size_t> starts;
  };

  /// The direction from one place of each side to the next.
  constexpr std::array<Direction, 3> along_side = {east, south_east, north};

  /// The vertices at places 0 and n of each side.
  constexpr std::array<std::array<unsigned int, 2>, 3> side_vertices = {{{0, 1}, {2, 1}, {0, 2}}};
} // namespace lobatto::internal::semistructured
