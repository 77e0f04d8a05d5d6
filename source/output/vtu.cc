// Which VTU files a run writes, and how they replace those of an earlier run.
#include <lobatto/base/atomic_file.h>
#include <lobatto/base/parallel.h>
#include <lobatto/grid/solution_sampling.h>
#include <lobatto/output/vtu.h>

#include <algorithm>

#include "tessellation.h"
#include "vtu_piece.h"

namespace lobatto
{
  namespace
  {
    namespace fs = std::filesystem;

    /// The pieces of each run have a prefix of their own, so that the index never names a mixture
    /// of old and new ones, whenever the run ends.
    class PieceFolder
    {
    public:
      explicit PieceFolder(const fs::path &stem)
        : path(stem.string() + ".pieces")
      {
      }

      std::string
      unused_prefix() const
      {
        const std::vector<std::string> names = pieces();
        for (unsigned int run = 1;; ++run)
          if (std::string prefix = "run" + std::to_string(run) + "-";
              std::ranges::none_of(names, [&](const auto &n) { return n.starts_with(prefix); }))
            return prefix;
      }

      static std::string
      piece_name(const std::string &prefix, const std::size_t rank)
      {
        return prefix + "rank" + std::to_string(rank) + ".vtu";
      }

      /// Removes the folder too if that empties it.
      void
      remove_if(const std::function<bool(const std::string &name)> &unwanted) const
      {
        std::error_code ignored;
        for (const std::string &name : pieces())
          if (unwanted(name))
            fs::remove(path / name, ignored);
        if (fs::is_directory(fs::symlink_status(path, ignored)))
          fs::remove(path, ignored);
      }

      fs::path path;

    private:
      std::vector<std::string>
      pieces() const
      {
        std::vector<std::string> names;
        std::error_code          absent;
        for (const fs::directory_entry &entry : fs::directory_iterator(path, absent))
          if (const std::string name = entry.path().filename();
              name.starts_with("run") && name.ends_with(".vtu"))
            names.push_back(name);
        return names;
      }
    };

    void
    write_pieces(const fs::path                              &stem,
                 const Problem                               &problem,
                 const Solution                              &solution,
                 const std::function<void(const fs::path &)> &write_piece)
    {
      MPI_Comm           communicator = solution.communicator();
      const unsigned int rank         = parallel::rank(communicator);
      const PieceFolder  folder(stem);
      std::string        prefix;
      parallel::collectively(communicator,
                             [&] { prefix = rank == 0 ? folder.unused_prefix() : ""; });
      parallel::broadcast(prefix, 0, communicator);
      const auto is_new = [&](const std::string &name) { return name.starts_with(prefix); };

      std::vector<double> cells(parallel::size(communicator));
      cells[rank] = static_cast<double>(solution.n_cells());
      parallel::sum(cells, communicator);
      std::vector<fs::path> pieces;
      for (std::size_t r = 0; r < cells.size(); ++r)
        if (cells[r] > 0)
          pieces.push_back(folder.path.filename() / PieceFolder::piece_name(prefix, r));
      const std::string index = internal::vtu_index(problem, pieces);

      try
        {
          parallel::collectively(communicator, [&] {
            if (cells[rank] > 0)
              write_piece(folder.path / PieceFolder::piece_name(prefix, rank));
          });
          parallel::collectively(communicator, [&] {
            if (rank == 0)
              write_file(stem.string() + ".pvtu", index);
          });
        }
      catch (const std::exception &)
        {
          if (rank == 0)
            folder.remove_if(is_new);
          throw;
        }
      if (rank == 0)
        folder.remove_if(std::not_fn(is_new));
    }
  } // namespace

  fs::path
  write_vtu(const fs::path &stem,
            const Problem  &problem,
            const Solution &solution,
            const double    time)
  {
    if (const auto tiles = internal::tessellate(solution))
      return write_vtu(stem, problem, *tiles, time);

    // The geometry may need a higher degree than the solution, and the more so the fewer the cells.
    const unsigned int curved_degree =
      std::clamp(internal::affordable_points(solution, 3e5), 3U, 9U) - 1;
    const auto write_piece = [&](const fs::path &path) {
      internal::write_vtu_piece(path, problem, solution, time, curved_degree);
    };

    fs::path        single = stem.string() + ".vtu";
    fs::path        index  = stem.string() + ".pvtu";
    const bool      alone  = parallel::size(solution.communicator()) == 1;
    std::error_code ignored;
    if (alone)
      {
        write_piece(single);
        fs::remove(index, ignored);
        PieceFolder(stem).remove_if([](const std::string &) { return true; });
        return single;
      }
    write_pieces(stem, problem, solution, write_piece);
    if (parallel::rank(solution.communicator()) == 0)
      fs::remove(single, ignored);
    return index;
  }
} // namespace lobatto
