// A coarse mesh from cells whose maps can only be sampled, such as those of a deal.II mapping. The
// samples are plain numbers, so ranks can exchange them.
#pragma once

#include <lobatto/problem/coarse_mesh.h>

#include <cstdint>
#include <functional>

namespace lobatto::internal
{
  struct SampledCell
  {
    static constexpr std::uint64_t absent = std::numeric_limits<std::uint64_t>::max();

    /// The index into `nodes` of a point of the reference cell whose coordinates are halves.
    static unsigned int
    node_at(const Point &reference)
    {
      return static_cast<unsigned int>(2 * reference[0] + 6 * reference[1] + 18 * reference[2]);
    }

    CellShape shape = CellShape::triangle;

    /// The numbers of the vertices and the hanging nodes, which are the same in all their cells.
    std::array<std::uint64_t, 27> nodes = {};

    /// The number of the region, and for each face that of its boundary or `interior_face`.
    unsigned int                region     = 0;
    std::array<unsigned int, 6> boundaries = {};

    /// The degree of the map.
    int order = 1;
  };

  /// Returns the images of reference points. The list that it is given outlives the program's use
  /// of it, so its address can be the key of a cache.
  using MapSampler = std::function<std::vector<Point>(const std::vector<Point> &reference)>;

  /// Sets the least order that gives the cell's map up to rounding, or else the highest that there
  /// is, and appends the images of the nodes of that order.
  void
  sample_map(const MapSampler &map, SampledCell &cell, std::vector<Point> &images);

  /// Makes the mesh conforming, and refuses a cell that is tangled.
  CoarseMesh
  join_sampled_cells(unsigned int                 dimension,
                     std::span<const SampledCell> cells,
                     std::span<const Point>       images);
} // namespace lobatto::internal
