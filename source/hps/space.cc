#include <lobatto/base/parallel.h>
#include <lobatto/base/threads.h>

#include <algorithm>
#include <cmath>

#include "space.h"

namespace lobatto::internal::hps
{
  namespace
  {
    /// A thread must have more to do than it costs to start.
    unsigned int
    useful_threads(const std::vector<unsigned int> &degrees, const unsigned int most)
    {
      double work = 0;
      for (const unsigned int degree : degrees)
        work += std::pow(degree + 2., 3);
      return static_cast<unsigned int>(std::clamp(work / 5e4, 1., static_cast<double>(most)));
    }
  } // namespace

  Space::Space(CoarseMesh                       fine,
               const std::vector<unsigned int> &cell_degrees,
               const bool                       is_grid,
               const unsigned int               max_threads,
               MPI_Comm                         ranks)
    : communicator(ranks)
    , threads(useful_threads(cell_degrees, max_threads))
    , tree(fine, cell_degrees, ranks, threads, !is_grid)
    , mesh(std::move(fine))
  {
    std::vector<CoarseMesh::Cell> cells;
    cells.reserve(mesh.cells.size());
    for (const unsigned int cell : tree.order)
      {
        cells.push_back(std::move(mesh.cells[cell]));
        degrees.push_back(cell_degrees[cell]);
      }
    mesh.cells = std::move(cells);

    const unsigned int rank = parallel::rank(ranks);
    for (const Tree::Node &node : tree.nodes)
      if (node.rank == rank && node.children.empty())
        {
          begin = end == 0 ? node.begin : begin;
          end   = node.end;
        }
    for (unsigned int cell = begin; cell < end; ++cell)
      offsets.push_back(offsets.back() + std::size_t(degrees[cell] + 1) * (degrees[cell] + 1));
  }

  void
  Space::for_ranges(const std::function<void(unsigned int, unsigned int)> &work) const
  {
    const auto start = [this](const std::size_t part) {
      const auto found = std::ranges::lower_bound(offsets, offsets.back() * part / threads);
      return begin + static_cast<unsigned int>(found - offsets.begin());
    };
    for_each_task(
      threads, threads, [&](const std::size_t part) { work(start(part), start(part + 1)); });
  }

  unsigned int
  available_threads()
  {
    // Debian's OpenBLAS has buffers for a limited number of callers.
    return parallel::size(MPI_COMM_WORLD) > 1 ? 1 : std::min(usable_processors(), 32U);
  }
} // namespace lobatto::internal::hps
