#include <lobatto/base/exchange.h>
#include <lobatto/numerics/simd.h>

#include <algorithm>

#include "compressed_rows.h"

namespace lobatto::internal
{
  namespace
  {
    using Entry = SymmetricMatrix::Entry;

    struct Term
    {
      int    column;
      double value;
    };

    /// Both triangles of this rank's rows, by row. `starts` is where each row begins.
    simd::Vector<Term>
    collect_rows(const SymmetricMatrix &matrix, std::vector<std::size_t> &starts)
    {
      const std::uint64_t first = parallel::offset(matrix.n_owned, matrix.communicator);
      const std::vector<std::uint64_t> ends =
        parallel::all_gather(std::vector{first + matrix.n_owned}, matrix.communicator);
      const auto is_own = [&](const Entry &entry) { return entry.row - first < matrix.n_owned; };
      const auto for_both_triangles = [&](const auto &visit) {
        for (const Entry &entry : matrix.entries)
          {
            visit(entry);
            if (entry.row != entry.column)
              visit(Entry{entry.column, entry.row, entry.value});
          }
      };

      starts.assign(matrix.n_owned + 1, 0);
      std::vector<std::vector<Entry>> outgoing(ends.size());
      for_both_triangles([&](const Entry &entry) {
        if (is_own(entry))
          ++starts[entry.row - first];
        else
          outgoing[std::ranges::upper_bound(ends, entry.row) - ends.begin()].push_back(entry);
      });
      const std::vector<Entry> received =
        parallel::all_to_all(std::move(outgoing), matrix.communicator);
      for (const Entry &entry : received)
        ++starts[entry.row - first];
      std::partial_sum(starts.begin(), starts.end(), starts.begin());

      simd::Vector<Term> terms(starts.back());
      const auto         place = [&](const Entry &entry) {
        if (is_own(entry))
          terms[--starts[entry.row - first]] = {static_cast<int>(entry.column), entry.value};
      };
      for_both_triangles(place);
      std::ranges::for_each(received, place);
      return terms;
    }
  } // namespace

  CompressedRows::CompressedRows(SymmetricMatrix matrix)
  {
    std::vector<std::size_t> starts;
    simd::Vector<Term>       terms = collect_rows(matrix, starts);
    matrix.entries                 = std::vector<Entry>();

    columns.reserve(terms.size());
    values.reserve(terms.size());
    for (std::size_t row = 0; row + 1 < starts.size(); ++row)
      {
        std::ranges::sort(
          terms.data() + starts[row], terms.data() + starts[row + 1], {}, &Term::column);
        lengths.push_back(0);
        for (std::size_t k = starts[row]; k < starts[row + 1]; ++k)
          if (k > starts[row] && terms[k].column == terms[k - 1].column)
            values.back() += terms[k].value;
          else
            {
              columns.push_back(terms[k].column);
              values.push_back(terms[k].value);
              ++lengths.back();
            }
      }
  }
} // namespace lobatto::internal
