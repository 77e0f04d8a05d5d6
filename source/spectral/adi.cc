// A step reads X and F once and writes X once. Between the substitution and the elimination across
// the rows, a strip of eight rows is transposed in registers and solved along its length while it
// is in the cache.
#include "adi.h"
#include "sweep.h"

namespace lobatto::spectral::internal
{
  namespace
  {
    /// Eight rows of X in the order of a pass. The rows written lag `width` behind those read.
    struct Strip
    {
      double        *x;
      const double  *f;
      std::ptrdiff_t step;
      std::size_t    n_tiles;
      const double  *across_rows;
      const double  *within_rows;
      double         weight;

      /// The substituted rows that the next strip needs, and this strip transposed.
      double *carried;
      double *columns;

      /// Fetches a share of eight rows into the second-level cache, in the order of memory.
      void
      prefetch(const double *first_row, const std::size_t share) const
      {
        const double *start = first_row + std::min<std::ptrdiff_t>(0, (lanes - 1) * step);
        unrolled<lanes>(
          [&](const auto i) { __builtin_prefetch(start + (share * lanes + i) * lanes, 0, 2); });
      }
    };

    /// Left to right: substitutes and multiplies across the rows, and eliminates within them.
    template <std::size_t width, typename Set>
    void
    go_right(const Set isa, const Strip strip)
    {
      using Pack                    = simd::Pack<double, Set>;
      constexpr std::size_t record  = Record{width}.size;
      Pack                 *carried = simd::packs(isa, strip.carried);
      Pack                 *columns = simd::packs(isa, strip.columns);
      Sweep<Pack, width>    within;
      for (std::size_t t = 0; t < strip.n_tiles; ++t)
        {
          strip.prefetch(strip.f - std::ptrdiff_t(width) * strip.step, t);
          Sweep<Pack, width>      across;
          std::array<Pack, lanes> tile;
          unrolled<2 * width>([&](const auto b) { across.past[b] = carried[2 * width * t + b]; });
          unrolled<lanes>([&](const auto i) {
            tile[i] =
              across.substitute(simd::packs(isa, strip.x + std::ptrdiff_t(i) * strip.step)[t],
                                strip.across_rows + i * record);
          });
          unrolled<2 * width>([&](const auto b) { carried[2 * width * t + b] = across.past[b]; });
          transpose(tile);
          unrolled<lanes>([&](const auto i) {
            const std::size_t column = t * lanes + i;
            columns[column] = within.eliminate(tile[i], strip.within_rows + column * record);
          });
        }
    }

    /// Right to left: substitutes and multiplies within the rows, adds F, and eliminates across.
    template <std::size_t width, typename Set>
    void
    go_left(const Set isa, const Strip strip)
    {
      using Pack                    = simd::Pack<double, Set>;
      constexpr std::size_t record  = Record{width}.size;
      const Pack           *column  = simd::packs(isa, strip.columns) + strip.n_tiles * lanes;
      const double         *records = strip.within_rows;
      Sweep<Pack, width>    within;
      const auto            next = [&] {
        return within.substitute(*--column, std::exchange(records, records + record));
      };
      unrolled<width>([&](auto) { next(); });

      double *const       x = strip.x - std::ptrdiff_t(width) * strip.step;
      const double *const f = strip.f - std::ptrdiff_t(width) * strip.step;
      for (std::size_t t = strip.n_tiles; t-- > 0;)
        {
          strip.prefetch(strip.x + std::ptrdiff_t(lanes) * strip.step, strip.n_tiles - 1 - t);
          std::array<Pack, lanes> tile;
          unrolled<lanes>([&](const auto i) { tile[lanes - 1 - i] = next(); });
          transpose(tile);
          Sweep<Pack, width> across;
          unrolled<width>([&](const auto b) {
            across.past[b] = simd::packs(isa, x - std::ptrdiff_t(b + 1) * strip.step)[t];
          });
          unrolled<lanes>([&](const auto i) {
            const std::ptrdiff_t row = std::ptrdiff_t(i) * strip.step;
            simd::packs(isa, x + row)[t] =
              across.eliminate(tile[i] + strip.weight * simd::packs(isa, f + row)[t],
                               strip.across_rows + i * record);
          });
        }
    }

    template <std::size_t width>
    void
    run_pass(const Strip &first, const std::size_t n_strips)
    {
      simd::run([&](const auto isa) {
        Strip strip = first;
        for (std::size_t s = 0; s < n_strips; ++s)
          {
            go_right<width>(isa, strip);
            go_left<width>(isa, strip);
            strip.x += std::ptrdiff_t(lanes) * strip.step;
            strip.f += std::ptrdiff_t(lanes) * strip.step;
            strip.across_rows += lanes * Record{width}.size;
          }
      });
    }
  } // namespace

  Adi::Adi(const Pencil &first, const Pencil &second, const std::vector<Shift> &shifts)
    : row_length(first.size())
    , n_rows(second.size())
    , width(std::max({1U, bandwidth(first), bandwidth(second)}))
  {
    std::vector<Factor> within;
    std::vector<Factor> across;
    for (const auto [p, q] : shifts)
      {
        within.push_back({p, q});
        across.push_back({q, p});
        weights.push_back(p + q);
      }
    weights.push_back(0);
    within_rows = round_trips({width}, first, within);
    across_rows = alternating_passes({width}, whole_packs(n_rows + width), second, across);
  }

  void
  Adi::solve(const double *f, double *x, const std::size_t row_stride) const
  {
    const FlushToZero    flush;
    const std::size_t    n_columns = whole_packs(row_length);
    simd::Vector<double> carried;
    simd::Vector<double> columns;
    columns.assign((width + n_columns) * lanes, 0.);
    for (std::size_t j = 0; j < weights.size(); ++j)
      {
        carried.assign(2 * n_columns * width, 0.);
        // The last pass adds no F, so it need not be fetched.
        const std::size_t start = j % 2 == 0 ? 0 : (n_rows - 1) * row_stride;
        const Strip       strip = {.x       = x + start,
                                   .f       = (weights[j] == 0 ? x : f) + start,
                                   .step    = std::ptrdiff_t(row_stride) * (j % 2 == 0 ? 1 : -1),
                                   .n_tiles = n_columns / lanes,
                                   .across_rows = across_rows[j].data(),
                                   .within_rows = within_rows[j].data(),
                                   .weight      = weights[j],
                                   .carried     = carried.data(),
                                   .columns     = &columns[width * lanes]};
        (width == 1 ? run_pass<1> : run_pass<2>)(strip, whole_packs(n_rows + width) / lanes);
      }
  }
} // namespace lobatto::spectral::internal
