#include "sparse_map.h"

namespace lobatto::spectral::internal
{
  namespace
  {
    /// Rows of a map with two entries each, whose indices advance evenly.
    struct Run
    {
      std::size_t first_row;
      std::size_t count;

      /// These are for the target and the two sources, and count numbers.
      std::array<std::ptrdiff_t, 3> starts;
      std::array<std::ptrdiff_t, 3> steps;
    };

    /// A map along the lines of a tensor. Nearly all of its rows fall into one or two runs, which
    /// need no indices.
    class LineMap
    {
    public:
      LineMap(const SparseMap &own_map, const std::size_t in, const std::size_t out)
        : map(own_map)
        , in_stride(in)
        , out_stride(out)
      {
        for (std::size_t r = 0; r < map.rows.size(); ++r)
          {
            const SparseMap::Row &row = map.rows[r];
            for (unsigned int e = 0; e < 2; ++e)
              weights[e].push_back(row.weights[e]);
            if (row.count > 2)
              long_rows.push_back(r);
            const std::array<std::ptrdiff_t, 3> indices = {
              std::ptrdiff_t(row.target * out), source(row, 0), source(row, row.count > 1 ? 1 : 0)};
            if (runs.empty() || !extend(runs.back(), indices))
              runs.push_back({r, 1, indices, {}});
          }
      }

      void
      apply(const double *in, double *out) const
      {
        for (const Run &run : runs)
          if (run.steps[0] == 1 && run.steps[1] == 2 && run.steps[2] == 2)
            apply_run(run, Step<1>(), Step<2>(), Step<2>(), in, out);
          else if (run.steps[0] == 2 && run.steps[1] == 1 && run.steps[2] == 1)
            apply_run(run, Step<2>(), Step<1>(), Step<1>(), in, out);
          else
            apply_run(run, run.steps[0], run.steps[1], run.steps[2], in, out);
        for (const std::size_t r : long_rows)
          out[map.rows[r].target * out_stride] +=
            map.rows[r].weights[2] * in[source(map.rows[r], 2)];
      }

    private:
      template <std::ptrdiff_t step>
      using Step = std::integral_constant<std::ptrdiff_t, step>;

      std::ptrdiff_t
      source(const SparseMap::Row &row, const unsigned int e) const
      {
        return map.sources[row.places[e]] * in_stride;
      }

      static bool
      extend(Run &run, const std::array<std::ptrdiff_t, 3> &indices)
      {
        for (unsigned int i = 0; i < 3; ++i)
          if (run.count == 1)
            run.steps[i] = indices[i] - run.starts[i];
          else if (indices[i] != run.starts[i] + std::ptrdiff_t(run.count) * run.steps[i])
            return false;
        ++run.count;
        return true;
      }

      void
      apply_run(const Run    &run,
                const auto    target_step,
                const auto    first_step,
                const auto    second_step,
                const double *in,
                double       *out) const
      {
        double *const        targets        = out + run.starts[0];
        const double *const  firsts         = in + run.starts[1];
        const double *const  seconds        = in + run.starts[2];
        const double *const  first_weights  = &weights[0][run.first_row];
        const double *const  second_weights = &weights[1][run.first_row];
        const std::ptrdiff_t count          = run.count;
        simd::run([=] {
#pragma omp simd
          for (std::ptrdiff_t i = 0; i < count; ++i)
            targets[i * target_step] = first_weights[i] * firsts[i * first_step] +
                                       second_weights[i] * seconds[i * second_step];
        });
      }

      const SparseMap                   &map;
      std::size_t                        in_stride;
      std::size_t                        out_stride;
      std::vector<Run>                   runs;
      std::array<std::vector<double>, 2> weights;

      /// The rows that have a third entry.
      std::vector<std::size_t> long_rows;
    };

    /// The weighted sum of the rows that a pair of rows of the last two maps reads.
    template <typename RowAt>
    void
    combine(const SparseMap::Row &second,
            const SparseMap::Row &third,
            const RowAt          &row_at,
            const std::size_t     length,
            double               *sum)
    {
      std::array<std::pair<const double *, double>, 10> terms;
      std::size_t                                       count = 0;
      for (unsigned int c = 0; c < third.count; ++c)
        for (unsigned int b = 0; b < second.count; ++b)
          terms[count++] = {row_at(second.places[b], third.places[c]),
                            second.weights[b] * third.weights[c]};
      terms[count] = {terms[0].first, 0};
      for (std::size_t t = 0; t < count; t += 2)
        simd::run([=, a = terms[t], b = terms[t + 1]](const auto isa) {
          for (std::size_t i = 0; i < whole_packs(length) / lanes; ++i)
            {
              auto pair =
                a.second * simd::packs(isa, a.first)[i] + b.second * simd::packs(isa, b.first)[i];
              if (t > 0)
                pair += simd::packs(isa, sum)[i];
              simd::packs(isa, sum)[i] = pair;
            }
        });
    }
  } // namespace

  void
  gather(const Maps &maps, const double *in, const Strides &strides, Block &block)
  {
    // Neighbouring rows read the same lines, so the latest few are kept after the first map.
    constexpr std::size_t kept = 4;
    const LineMap         along(*maps[0], strides[0], 1);
    Block                 lines({block.extents[0], kept, kept});

    std::array<const double *, kept *kept> origins = {};
    const auto                             mapped  = [&](const std::size_t j, const std::size_t k) {
      const double *line = in + maps[1]->sources[j] * strides[1] + maps[2]->sources[k] * strides[2];
      double       *row = lines.row(j % kept, k % kept);
      if (std::exchange(origins[j % kept + kept * (k % kept)], line) != line)
        along.apply(line, row);
      return row;
    };
    for (const SparseMap::Row &third : maps[2]->rows)
      for (const SparseMap::Row &second : maps[1]->rows)
        combine(second, third, mapped, block.extents[0], block.row(second.target, third.target));
  }

  void
  scatter(const Maps &maps, const Block &block, double *out, const Strides &strides)
  {
    const LineMap        along(*maps[0], 1, strides[0]);
    simd::Vector<double> sum(block.row_stride);
    const auto           row_at = [&](const std::size_t j, const std::size_t k) {
      return block.row(maps[1]->sources[j], maps[2]->sources[k]);
    };
    for (const SparseMap::Row &third : maps[2]->rows)
      for (const SparseMap::Row &second : maps[1]->rows)
        {
          combine(second, third, row_at, block.extents[0], sum.data());
          along.apply(sum.data(), out + second.target * strides[1] + third.target * strides[2]);
        }
  }
} // namespace lobatto::spectral::internal
