#include <cmath>

#include "adi.h"
#include "sweep.h"

namespace lobatto::spectral::internal
{
  namespace
  {
    using Passes = std::vector<std::vector<double>>;

    /// The packs in a line of a panel: enough recurrences to hide their latency.
    constexpr std::size_t panel_packs = 4;
    constexpr std::size_t panel_width = panel_packs * lanes;

    /// The largest modulus of a step's factor on a spectrum.
    double
    largest(const Interval &spectrum, const double zero, const double pole)
    {
      return std::max(std::abs(spectrum.lower - zero) / (spectrum.lower + pole),
                      std::abs(spectrum.upper - zero) / (spectrum.upper + pole));
    }

    std::vector<Shift>
    cycle_shifts(const std::array<Interval, 2> &spectra,
                 const double                   tolerance,
                 const unsigned int             doublings)
    {
      return zolotarev_shifts(spectra[0], spectra[1], std::pow(tolerance, 1. / (1U << doublings)));
    }

    /// For that many unknowns. Those that fit the second-level cache take the fewest steps.
    unsigned int
    quickest_doublings(const std::array<Interval, 2> &spectra,
                       const double                   tolerance,
                       const std::size_t              size)
    {
      if (size <= 1U << 16U)
        return 0;
      // Measured, in units of a step on panels: a step with F, and the copies of a doubling.
      const bool            cached = size <= 1U << 20U;
      const double          full   = cached ? 2.4 : 4;
      const double          copies = cached ? 6.5 : 10;
      std::array<double, 4> costs{};
      for (unsigned int d = 0; d < costs.size(); ++d)
        costs[d] = static_cast<double>(cycle_shifts(spectra, tolerance, d).size() + 1) *
                     (full + (1U << d) - 1) +
                   d * copies;
      return std::ranges::min_element(costs) - costs.begin();
    }

    /// Memory that a pass fetches meanwhile, a pack with each line.
    struct Ahead
    {
      const double *start;
      std::size_t   step;
    };

    /// Runs the passes over the n lines of a panel, which has `width` zero lines on each side. The
    /// last ones fetch ahead.
    template <std::size_t width>
    void
    run_passes(const Passes                &passes,
               const std::size_t            n,
               double                      *panel,
               const std::span<const Ahead> aheads)
    {
      simd::run([&](const auto isa) {
        using Pack                   = simd::Pack<double, std::remove_const_t<decltype(isa)>>;
        constexpr std::size_t record = Record{width}.size;

        // As many side by side as the registers hold.
        constexpr std::size_t group =
          std::clamp<std::size_t>(isa.register_packs / (4 * width), 1, panel_packs);
        for (std::size_t j = 0; j < passes.size(); ++j)
          for (std::size_t first = 0; first < panel_packs; first += group)
            {
              const std::ptrdiff_t step = j % 2 == 0 ? panel_packs : -panel_packs;
              Pack *line = simd::packs(isa, panel) + (j % 2 == 0 ? 0 : n - 1) * panel_packs + first;
              const double                         *records = passes[j].data();
              std::array<Sweep<Pack, width>, group> ending;
              std::array<Sweep<Pack, width>, group> beginning;
              const std::size_t                     left = passes.size() - 1 - j;
              const Ahead ahead = left < aheads.size() ? aheads[left] : Ahead{panel, 0};
              for (std::size_t i = 0; i < n + width; ++i, line += step, records += record)
                {
                  __builtin_prefetch(ahead.start + i * ahead.step, 0, 2);
                  std::array<Pack, group> results;
                  unrolled<group>([&](const auto p) {
                    results[p] =
                      beginning[p].eliminate(ending[p].substitute(line[p], records), records);
                  });
                  unrolled<group>(
                    [&](const auto p) { (line - std::ptrdiff_t(width) * step)[p] = results[p]; });
                }
            }
      });
    }

    /// Applies the rational function of one direction some times to the lines of a panel.
    class PanelSolver
    {
    public:
      PanelSolver(const Passes      &own_passes,
                  const unsigned int own_width,
                  const std::size_t  own_size,
                  const unsigned int own_times)
        : passes(own_passes)
        , width(own_width)
        , size(own_size)
        , times(own_times)
      {
        numbers.assign((whole_packs(size) + std::size_t(2) * width) * panel_width, 0.);
      }

      double *
      line(const std::size_t i)
      {
        return &numbers[(i + width) * panel_width];
      }

      /// The passes leave the memory idle, so they fetch the place of the results and the next
      /// lines. In those, packs are `across` apart, and lines `along`.
      void
      apply(const double     *results,
            const double     *next,
            const std::size_t across,
            const std::size_t along)
      {
        std::array<Ahead, 2 * panel_packs> aheads{};
        for (std::size_t p = 0; p < aheads.size(); ++p)
          aheads[p] = {(p < panel_packs ? results : next) + p % panel_packs * across, along};
        for (unsigned int time = 1; time <= times; ++time)
          (width == 1 ? run_passes<1>
                      : run_passes<2>)(passes,
                                       size,
                                       line(0),
                                       std::span(aheads).first(time == times ? aheads.size() : 0));
      }

    private:
      const Passes        &passes;
      unsigned int         width;
      std::size_t          size;
      unsigned int         times;
      simd::Vector<double> numbers;
    };

    /// Copies the columns from `first` on to a panel, or back.
    template <bool back>
    void
    move_columns(Block &block, const std::size_t first, double *panel)
    {
      // Rows are too far apart for the processor to see this pattern.
      constexpr std::size_t ahead = 32;
      const std::size_t     packs =
        std::min(panel_packs, whole_packs(block.extents[0] - first) / lanes);
      simd::run([&](const auto isa) {
        for (std::size_t j = 0, n = block.extents[1]; j < n; ++j)
          for (std::size_t p = 0; p < packs; ++p)
            {
              __builtin_prefetch(block.row(std::min(j + ahead, n)) + first + p * lanes, back, 2);
              auto &in_block               = simd::packs(isa, block.row(j) + first)[p];
              auto &in_panel               = simd::packs(isa, panel + j * panel_width)[p];
              (back ? in_block : in_panel) = back ? in_panel : in_block;
            }
      });
    }

    /// to = from R₂.
    void
    apply_across_rows(PanelSolver solver, Block &from, Block &to)
    {
      for (std::size_t first = 0; first < from.extents[0]; first += panel_width)
        {
          move_columns<false>(from, first, solver.line(0));
          solver.apply(
            to.row(0) + first, from.row(0) + first + panel_width, lanes, from.row_stride);
          move_columns<true>(to, first, solver.line(0));
        }
    }

    /// Transposes tiles: from eight rows to a column of packs of a panel, or back and added.
    template <bool back>
    void
    move_strip(double *rows, const std::size_t stride, const std::size_t n_tiles, double *panel)
    {
      simd::run([=](const auto isa) {
        for (std::size_t t = 0; t < n_tiles; ++t)
          {
            const auto in_rows = [&](const std::size_t i) {
              return simd::packs(isa, rows + i * stride) + t;
            };
            const auto in_panel = [&](const std::size_t i) {
              return simd::packs(isa, panel + (t * lanes + i) * panel_width);
            };
            std::array<simd::Pack<double, std::remove_const_t<decltype(isa)>>, lanes> tile;
            unrolled<lanes>([&](const auto i) { tile[i] = back ? *in_panel(i) : *in_rows(i); });
            transpose(tile);
            unrolled<lanes>([&](const auto i) {
              if constexpr (back)
                *in_rows(i) += tile[i];
              else
                *in_panel(i) = tile[i];
            });
          }
      });
    }

    /// to += R₁ from.
    void
    add_within_rows(PanelSolver solver, Block &from, Block &to)
    {
      const std::size_t n_tiles = whole_packs(from.extents[0]) / lanes;
      for (std::size_t first = 0; first < from.extents[1]; first += panel_width)
        {
          const std::size_t count = std::min(panel_width, from.extents[1] - first);
          for (std::size_t j = 0; j < count; j += lanes)
            move_strip<false>(from.row(first + j), from.row_stride, n_tiles, solver.line(0) + j);
          solver.apply(to.row(first), from.row(first + count), lanes * from.row_stride, lanes);
          for (std::size_t j = 0; j < count; j += lanes)
            move_strip<true>(to.row(first + j), to.row_stride, n_tiles, solver.line(0) + j);
        }
    }
  } // namespace

  CyclicAdi::CyclicAdi(const Pencil                     &first,
                       const Pencil                     &second,
                       const double                      tolerance,
                       const std::optional<unsigned int> own_doublings)
    : width(std::max({1U, bandwidth(first), bandwidth(second)}))
  {
    const std::array spectra = {spectrum(first), spectrum(second)};
    doublings =
      own_doublings.value_or(quickest_doublings(spectra, tolerance, first.size() * second.size()));
    const std::vector<Shift> shifts = cycle_shifts(spectra, tolerance, doublings);
    cycle.emplace(first, second, shifts);
    if (doublings == 0)
      return;

    std::array<std::vector<Factor>, 2> factors;
    for (const auto [p, q] : shifts)
      {
        // Between unequal spectra, one side would grow as the other shrinks.
        const double balance = std::sqrt(largest(spectra[1], q, p) / largest(spectra[0], p, q));
        const double scale   = std::isnormal(balance) ? balance : 1;
        factors[0].push_back({p, q, scale});
        factors[1].push_back({q, p, 1 / scale});
      }
    passes = {alternating_passes({width}, first.size() + width, first, factors[0]),
              alternating_passes({width}, second.size() + width, second, factors[1])};
  }

  void
  CyclicAdi::solve(Block &f, Block &x) const
  {
    const FlushToZero flush;
    cycle->solve(f.row(0), x.row(0), x.row_stride);
    for (unsigned int d = 0; d < doublings; ++d)
      {
        apply_across_rows({passes[1], width, x.extents[1], 1U << d}, x, f);
        add_within_rows({passes[0], width, x.extents[0], 1U << d}, f, x);
      }
  }
} // namespace lobatto::spectral::internal
