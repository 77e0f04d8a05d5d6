#include <algorithm>
#include <cmath>

#include "strips.h"

namespace lobatto::spectral::internal
{
  namespace
  {
    SymmetricBand
    diagonal_block(const SymmetricBand &a, const std::size_t begin, const std::size_t size)
    {
      SymmetricBand result(size, 1);
      for (std::size_t i = 0; i < size; ++i)
        for (unsigned int b = 0; b <= 1 && i + b < size; ++b)
          result(i, b) = a(begin + i, b);
      return result;
    }

    /// In place, for every eigenvector of the second pencil.
    void
    substitute(const Strips::Separators &factors, Block &x)
    {
      const auto [n, count, planes] = x.extents;
      for (std::size_t s = 1; s < count; ++s)
        for (std::size_t j = 0; j < n; ++j)
          x.row(s)[j] -= factors.multipliers.row(s - 1)[j] * x.row(s - 1)[j];
      // Beyond the last separator is a spare row of zeros.
      for (std::size_t s = count; s-- > 0;)
        for (std::size_t j = 0; j < n; ++j)
          x.row(s)[j] = factors.inverse_pivots.row(s)[j] * x.row(s)[j] -
                        factors.multipliers.row(s)[j] * x.row(s + 1)[j];
    }
  } // namespace

  Strips::Strips(Pencil own_first, const std::size_t own_period)
    : first(std::move(own_first))
    , period(own_period)
  {
    for (std::size_t begin = 0; begin < first.size(); begin += period)
      {
        const std::size_t size = begin + period < first.size() ? period - 1 : first.size() - begin;
        bases.emplace_back(Pencil{diagonal_block(first.stiffness, begin, size),
                                  diagonal_block(first.mass, begin, size)});
      }
  }

  std::size_t
  Strips::best_period(const std::size_t second_size)
  {
    // An unknown costs 4 period operations in its strip, and 4 second_size / period in separators.
    constexpr std::size_t tile = 4 * lanes;
    return tile * std::max(1L, std::lround(std::sqrt(second_size) / tile + 0.2));
  }

  Strips::Separators
  Strips::factorise(const Eigenbasis &second) const
  {
    const FlushToZero flush;
    const Extents     extents = {second.size(), bases.size() - 1, 1};
    Separators        result{Block(extents), Block(extents)};
    simd::run([&](const auto isa) {
      using Pack = simd::Pack<double, std::remove_const_t<decltype(isa)>>;
      for (std::size_t j = 0; j < second.mass.size(); j += lanes)
        {
          const auto entry = [&](const std::size_t i, const unsigned int b) {
            return first.stiffness(i, b) * *simd::packs(isa, &second.mass[j]) +
                   first.mass(i, b) * *simd::packs(isa, &second.stiffness[j]);
          };
          // Elimination runs through each strip, and fills in a link to the separator before it.
          // That separator is eliminated when it has reached the next one.
          Pack pivot  = entry(0, 0);
          Pack link   = {};
          Pack behind = {};
          for (std::size_t s = 0; s < bases.size(); ++s)
            {
              for (std::size_t i = s * period; i < s * period + bases[s].size(); ++i)
                {
                  const Pack inverse = 1. / pivot;
                  behind -= link * link * inverse;
                  link *= -entry(i, 1) * inverse;
                  if (i + 1 < first.size())
                    pivot = entry(i + 1, 0) - entry(i, 1) * entry(i, 1) * inverse;
                }
              if (s > 0)
                {
                  *simd::packs(isa, result.inverse_pivots.row(s - 1) + j) = 1. / behind;
                  *simd::packs(isa, result.multipliers.row(s - 1) + j)    = link / behind;
                  pivot -= link * link / behind;
                }
              if (s + 1 == bases.size())
                break;
              behind = pivot;
              link   = entry(separator(s), 1);
              pivot  = entry(separator(s) + 1, 0);
            }
        }
    });
    return result;
  }

  /// One solve. The strips are solved twice: with zero separators, and then with the true ones.
  class Strips::Pass
  {
  public:
    Pass(const Strips &own_strips, const Pencil &own_second, Block &own_block)
      : separators({own_second.size(), own_strips.bases.size() - 1, 1})
      , strips(own_strips)
      , second(own_second)
      , block(own_block)
      , n(second.size())
      , work(n * strips.period)
      , ends({n, 2, 1})
    {
    }

    /// Leaves the strip's load in its eigenbasis, and takes its share from the separators' load.
    void
    condense(const std::size_t s)
    {
      const Eigenbasis &basis = strips.bases[s];
      double *const     start = block.row(0) + s * strips.period;
      const bool        last  = s + 1 == strips.bases.size();
      basis.analyse_rows(n, start, block.row_stride, work.data(), strips.period);
      for (std::size_t j = 0; j < n && !last; ++j)
        separators.row(s)[j] = block.row(j)[strips.separator(s)];
      for_each_pack(basis, start, [](auto &own, auto &stored, auto...) { stored = own; });
      solve_lines(second, basis.stiffness, basis.mass, work.data(), strips.period, scratch);

      sum_ends(basis);
      if (s > 0)
        couple(strips.separator(s - 1), -1, ends.row(0), separators.row(s - 1));
      if (!last)
        couple(strips.separator(s) - 1, -1, ends.row(1), separators.row(s));
    }

    /// Once the separators are known.
    void
    finish(const std::size_t s)
    {
      const Eigenbasis &basis = strips.bases[s];
      double *const     start = block.row(0) + s * strips.period;
      const bool        last  = s + 1 == strips.bases.size();
      std::fill_n(ends.row(0), 2 * ends.row_stride, 0.);
      if (s > 0)
        couple(strips.separator(s - 1), 1, separators.row(s - 1), ends.row(0));
      if (!last)
        couple(strips.separator(s) - 1, 1, separators.row(s), ends.row(1));
      for_each_pack(
        basis, start, [](auto &own, auto &stored, const auto &coupled) { own = stored - coupled; });
      solve_lines(second, basis.stiffness, basis.mass, work.data(), strips.period, scratch);
      basis.synthesise_rows(n, work.data(), strips.period, start, block.row_stride);
      for (std::size_t j = 0; j < n && !last; ++j)
        block.row(j)[strips.separator(s)] = separators.row(s)[j];
    }

    /// A row each: their load, and later their values.
    Block separators;

  private:
    /// Calls visit(pack of `work`, pack of the block, load of `ends` in the eigenbasis).
    template <typename Visit>
    void
    for_each_pack(const Eigenbasis &basis, double *start, const Visit &visit)
    {
      simd::run([&](const auto isa) {
        const auto *lower = simd::packs(isa, basis.components(0));
        const auto *upper = simd::packs(isa, basis.components(basis.size() - 1));
        for (std::size_t j = 0, packs = basis.mass.size() / lanes; j < n; ++j)
          {
            auto        *own    = simd::packs(isa, &work[j * strips.period]);
            auto        *stored = simd::packs(isa, start + j * block.row_stride);
            const double below  = ends.row(0)[j];
            const double above  = ends.row(1)[j];
            for (std::size_t p = 0; p < packs; ++p)
              visit(own[p], stored[p], below * lower[p] + above * upper[p]);
          }
      });
    }

    /// From `work`, the first and last unknown of the strip.
    void
    sum_ends(const Eigenbasis &basis)
    {
      simd::run([&](const auto isa) {
        using Pack = simd::Pack<double, std::remove_const_t<decltype(isa)>>;
        for (std::size_t j = 0, packs = basis.mass.size() / lanes; j < n; j += lanes)
          for (const std::size_t end : {0, 1})
            {
              const Pack *weights = simd::packs(isa, basis.components(end * (basis.size() - 1)));
              std::array<Pack, lanes> tile = {};
              for (std::size_t p = 0; p < packs; ++p)
                unrolled<lanes>([&](const auto i) {
                  const std::size_t row = std::min(j + i, n - 1);
                  tile[i] += weights[p] * simd::packs(isa, &work[row * strips.period])[p];
                });
              transpose(tile);
              unrolled<lanes - 1>([&](const auto i) { tile[0] += tile[i + 1]; });
              *simd::packs(isa, ends.row(end) + j) = tile[0];
            }
      });
    }

    /// y += factor A x, for the block A of the operator between the unknowns i and i + 1.
    void
    couple(const std::size_t i, const double factor, const double *x, double *y) const
    {
      const double k = factor * strips.first.stiffness(i, 1);
      const double m = factor * strips.first.mass(i, 1);
      for (unsigned int b = 0; b <= bandwidth(second); ++b)
        for (std::size_t j = 0; j + b < n; ++j)
          {
            const double entry = k * second.mass(j, b) + m * second.stiffness(j, b);
            y[j] += entry * x[j + b];
            if (b > 0)
              y[j + b] += entry * x[j];
          }
    }

    const Strips &strips;
    const Pencil &second;
    Block        &block;
    std::size_t   n;

    /// One strip in its eigenbasis, and a vector at each of its ends.
    simd::Vector<double> work;
    Block                ends;
    simd::Vector<double> scratch;
  };

  void
  Strips::solve(const Pencil     &second,
                const Eigenbasis &second_basis,
                const Separators &separators,
                Block            &block) const
  {
    const FlushToZero flush;
    Pass              pass(*this, second, block);
    for (std::size_t s = 0; s < bases.size(); ++s)
      pass.condense(s);

    Block            &x = pass.separators;
    Block             modes(x.extents);
    const std::size_t count = x.extents[1];
    second_basis.analyse_rows(count, x.row(0), x.row_stride, modes.row(0), modes.row_stride);
    substitute(separators, modes);
    second_basis.synthesise_rows(count, modes.row(0), modes.row_stride, x.row(0), x.row_stride);

    for (std::size_t s = bases.size(); s-- > 0;)
      pass.finish(s);
  }
} // namespace lobatto::spectral::internal
