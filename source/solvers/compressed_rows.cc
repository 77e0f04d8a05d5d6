#include <lobatto/base/exchange.h>

#include <algorithm>
#include <utility>

#include "compressed_rows.h"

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
      outgoing[parallel::rank(matrix.communicator)].reserve(2 * matrix.entries.size());
      const auto post = [&](const Entry &entry) {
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

  } // namespace

  CompressedRows::CompressedRows(SymmetricMatrix matrix)
  {
    std::vector<int>   starts;
    std::vector<Entry> entries = collect_rows(std::move(matrix), starts);

    columns.reserve(entries.size());
    values.reserve(entries.size());
    for (std::size_t row = 0; row + 1 < starts.size(); ++row)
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
  }
} // namespace lobatto::internal
