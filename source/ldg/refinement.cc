#include <lobatto/base/errors.h>
#include <lobatto/base/memory.h>
#include <lobatto/base/parallel.h>
#include <lobatto/grid/reference_points.h>

#include <algorithm>
#include <numeric>

#include "refinement.h"

namespace lobatto::ldg::internal
{
  namespace
  {
    const std::string size_key = "LDG/Cell size";

    std::vector<bool>
    flag_large_cells(const Forest &forest, const Field &size)
    {
      const unsigned int     d     = forest.dimension();
      const ReferencePoints  probe = lattice(hypercube(d), equispaced(2));
      const Background       unreflected;
      std::vector<CellPlace> places;
      for (std::uint32_t cell = 0; cell < forest.cells().size(); ++cell)
        places.push_back({forest.cells()[cell], cell});
      const CellGeometry  geometry(forest, unreflected, places, CellGeometry::Frame::forest);
      MappedPoints        points;
      std::vector<double> sizes(probe.points.size());
      std::vector<bool>   flags;
      for (std::size_t cell = 0; cell < places.size(); ++cell)
        {
          points.reinit(geometry, cell, 1, probe);
          double longest = 0;
          for (const Jacobian &jacobian : points.jacobians)
            for (unsigned int k = 0; k < d; ++k)
              longest = std::max(longest, norm(jacobian.columns[k]));
          size.evaluate(points.locations(), sizes);
          const auto least = std::ranges::min_element(sizes);
          flags.push_back(longest > (1 + 1e-9) * *least);
          if (*least <= 0 || (flags.back() && forest.cells()[cell].level == Forest::max_level(d)))
            throw InputError(size_key,
                             std::string(*least <= 0 ? "it is not positive at "
                                                     : "no cell can be that small, at ") +
                               format_point(points.position(least - sizes.begin()), d) +
                               "; bound it below, as in max(0.001, ...)");
        }
      return flags;
    }
  } // namespace

  void
  require_room(const Forest            &forest,
               const std::vector<bool> &flags,
               const double             bytes_per_cell,
               const std::string       &key)
  {
    MPI_Comm     communicator = forest.communicator();
    const double halved =
      parallel::sum(static_cast<double>(std::ranges::count(flags, true)), communicator);
    const double cells =
      static_cast<double>(forest.n_global_cells()) + halved * ((1U << forest.dimension()) - 1);
    const double share = parallel::share_of_this_machine(communicator);
    parallel::collectively(communicator,
                           [&] { require_memory(share * cells * bytes_per_cell, key); });
  }

  Forest
  refine_to_size(Forest forest, const Field &size, const double bytes_per_cell)
  {
    Field named = size;
    named.key   = size_key;
    while (true)
      {
        std::vector<bool> flags;
        parallel::collectively(forest.communicator(),
                               [&] { flags = flag_large_cells(forest, named); });
        if (!parallel::any(std::ranges::count(flags, true) > 0, forest.communicator()))
          return forest;
        require_room(forest, flags, bytes_per_cell, size_key);
        forest = forest.refined(flags);
      }
  }

  std::vector<bool>
  flag_largest_errors(const Parts &parts, const std::vector<double> &errors, const double tolerance)
  {
    // Errors are sorted into bins of a quarter of an octave, so that cells alike by symmetry stay
    // so.
    constexpr int n_bins       = 400;
    MPI_Comm      communicator = parts.forest->communicator();
    const double  total =
      parallel::sum(std::accumulate(errors.begin(), errors.end(), 0.), communicator);
    const auto bin = [&](const double error) {
      return static_cast<std::size_t>(
        std::clamp(0.37 - 4 * std::log2(error / total), 0., n_bins - 1.));
    };
    std::vector<double> sums(n_bins);
    for (const double error : errors)
      sums[bin(error)] += error;
    parallel::sum(sums, communicator);
    std::partial_sum(sums.begin(), sums.end(), sums.begin());
    const std::size_t last =
      std::ranges::lower_bound(sums, std::min(0.9 * total, total - 0.5 * tolerance * tolerance)) -
      sums.begin();

    std::vector<bool> flags(parts.forest->cells().size());
    for (std::size_t p = 0; p < errors.size(); ++p)
      if (bin(errors[p]) <= last)
        flags[parts.places[p].leaf] = true;
    return flags;
  }
} // namespace lobatto::ldg::internal
