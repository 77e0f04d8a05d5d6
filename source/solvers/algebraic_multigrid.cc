// The one wrapper around Trilinos's ML.
#include <lobatto/base/exchange.h>

#include <Epetra_CrsMatrix.h>
#include <Epetra_Map.h>
#include <Epetra_MpiComm.h>
#include <Epetra_Vector.h>
#include <ml_MultiLevelPreconditioner.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include "sparse_solvers.h"

namespace lobatto::internal
{
  namespace
  {
    using Entry = SymmetricMatrix::Entry;

    /// Both triangles of this rank's rows, by row. `starts` is where each row begins.
    std::vector<Entry>
    collect_rows(SymmetricMatrix matrix, std::vector<int> &starts)
    {
      const std::uint64_t first = parallel::offset(matrix.n_owned, matrix.communicator);
      const std::vector<std::uint64_t> ends =
        parallel::all_gather(std::vector{first + matrix.n_owned}, matrix.communicator);
      std::vector<std::vector<Entry>> outgoing(ends.size());
      const auto                      post = [&](const Entry &entry) {
        outgoing[std::ranges::upper_bound(ends, entry.row) - ends.begin()].push_back(entry);
      };
      for (const Entry &entry : std::exchange(matrix.entries, {}))
        {
          post(entry);
          if (entry.row != entry.column)
            post({entry.column, entry.row, entry.value});
        }
      const std::vector<Entry> unsorted =
        parallel::all_to_all(std::move(outgoing), matrix.communicator);

      starts.assign(matrix.n_owned + 1, 0);
      for (const Entry &entry : unsorted)
        ++starts[entry.row - first];
      std::partial_sum(starts.begin(), starts.end(), starts.begin());
      std::vector<Entry> sorted(unsorted.size());
      for (const Entry &entry : unsorted)
        sorted[--starts[entry.row - first]] = entry;
      return sorted;
    }

    std::unique_ptr<Epetra_CrsMatrix>
    assemble(SymmetricMatrix matrix, const Epetra_Map &map)
    {
      std::vector<int>   starts;
      std::vector<Entry> entries = collect_rows(std::move(matrix), starts);

      std::vector<int>    lengths;
      std::vector<int>    columns;
      std::vector<double> values;
      for (int row = 0; row < map.NumMyElements(); ++row)
        {
          std::ranges::sort(
            entries.begin() + starts[row], entries.begin() + starts[row + 1], {}, &Entry::column);
          lengths.push_back(0);
          for (int k = starts[row]; k < starts[row + 1]; ++k)
            if (k > starts[row] && entries[k].column == entries[k - 1].column)
              values.back() += entries[k].value;
            else
              {
                columns.push_back(static_cast<int>(entries[k].column));
                values.push_back(entries[k].value);
                ++lengths.back();
              }
        }

      auto        result = std::make_unique<Epetra_CrsMatrix>(Copy, map, lengths.data(), true);
      std::size_t start  = 0;
      for (int row = 0; row < map.NumMyElements(); start += lengths[row++])
        result->InsertGlobalValues(
          map.GID(row), lengths[row], values.data() + start, columns.data() + start);
      result->FillComplete();
      return result;
    }

    class AlgebraicMultigrid : public SparseSolver
    {
    public:
      explicit AlgebraicMultigrid(SymmetricMatrix given)
        : map(-1, static_cast<int>(given.n_owned), 0, Epetra_MpiComm(given.communicator))
        , matrix(assemble(std::move(given), map))
        , in(map)
        , out(map)
      {
        // Chebyshev smoothing keeps the cycle symmetric, and as good on many ranks as on one.
        Teuchos::ParameterList options;
        ML_Epetra::SetDefaults("SA", options);
        options.set("ML output", 0);
        options.set("max levels", 20);
        options.set("aggregation: type", "Uncoupled");
        options.set("aggregation: threshold", 0.02);
        options.set("smoother: type", "Chebyshev");
        options.set("smoother: sweeps", 2);
        options.set("smoother: Chebyshev alpha", 10.);
        options.set("coarse: max size", 2000);
        options.set("coarse: type", "Amesos-KLU");
        cycle = std::make_unique<ML_Epetra::MultiLevelPreconditioner>(*matrix, options);
      }

      void
      solve(const std::span<const double> rhs, const std::span<double> solution) const override
      {
        std::copy_n(rhs.begin(), in.MyLength(), in.Values());
        if (cycle->ApplyInverse(in, out) != 0)
          throw std::runtime_error("algebraic multigrid failed");
        std::copy_n(out.Values(), out.MyLength(), solution.begin());
      }

    private:
      Epetra_Map                                           map;
      std::unique_ptr<Epetra_CrsMatrix>                    matrix;
      std::unique_ptr<ML_Epetra::MultiLevelPreconditioner> cycle;
      mutable Epetra_Vector                                in;
      mutable Epetra_Vector                                out;
    };
  } // namespace

  std::unique_ptr<SparseSolver>
  make_algebraic_multigrid(SymmetricMatrix matrix)
  {
    return std::make_unique<AlgebraicMultigrid>(std::move(matrix));
  }
} // namespace lobatto::internal
