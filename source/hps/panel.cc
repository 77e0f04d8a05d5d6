#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#include "panel.h"

namespace lobatto::internal::hps
{
  namespace
  {
    /// Below these, rounding to single precision or to zero changes a multiplier by no more than
    /// the cut of the coefficients' series does.
    constexpr double single_limit = 5e-8;
    constexpr double zero_limit   = 2e-15;

    /// In numbers; the processor's own prefetch stops at each page.
    constexpr std::ptrdiff_t prefetch_distance = 1024;

    /// In doubles, and a whole number of packs.
    std::size_t
    tile_size(const std::size_t width, const unsigned int precision)
    {
      return padded(width * precision);
    }

    /// In doubles likewise: a byte for each tile.
    std::size_t
    list_size(const std::size_t n_tiles)
    {
      return padded(padded(n_tiles) / sizeof(double));
    }

    /// Magnitudes are ordered like these, and integers are compared much sooner.
    std::int64_t
    magnitude_bits(const double value)
    {
      return std::bit_cast<std::int64_t>(value) & INT64_MAX;
    }

    std::uint8_t
    precision_for(const View &tile, const std::size_t width)
    {
      std::array<std::int64_t, lanes> bits = {};
      simd::run([&] {
        std::array<std::int64_t, lanes> local = {};
        for (std::size_t j = 0; j < width; ++j)
#pragma omp simd
          for (std::size_t i = 0; i < lanes; ++i)
            local[i] = std::max(local[i], magnitude_bits(tile(i, j)));
        bits = local;
      });
      const auto largest = std::bit_cast<double>(std::ranges::max(bits));
      return largest < zero_limit ? 0 : largest < single_limit ? sizeof(float) : sizeof(double);
    }

    /// Calls visit(j, column) for the columns of a tile, upward (1) or downward (-1) in memory. A
    /// stream that never turns back is read half as fast again.
    template <typename Pack, int direction, typename Visit>
    void
    for_columns(const double      *tile,
                const std::size_t  width,
                const unsigned int precision,
                const Visit       &visit)
    {
      const auto loop = [&](const auto *numbers) {
        for (std::size_t count = 0; count < width; ++count)
          {
            const std::size_t j = direction > 0 ? count : width - 1 - count;
            __builtin_prefetch(reinterpret_cast<const double *>(numbers + lanes * j) +
                               direction * prefetch_distance);
            visit(j, Pack::convert(numbers + lanes * j));
          }
      };
      if (precision == sizeof(double))
        loop(tile);
      else if (precision == sizeof(float))
        loop(reinterpret_cast<const float *>(tile));
    }

    void
    subtract(const double *values, const std::size_t count, double *target)
    {
#pragma omp simd
      for (std::size_t i = 0; i < count; ++i)
        target[i] -= values[i];
    }

    double *
    buffer(const std::size_t count)
    {
      thread_local simd::Vector<double> numbers;
      numbers.resize(std::max(numbers.size(), count));
      return numbers.data();
    }
  } // namespace

  double
  largest_of(const double *values, const std::size_t count)
  {
    std::int64_t result = 0;
    simd::run([&] {
      std::int64_t largest = 0;
#pragma omp simd reduction(max : largest)
      for (std::size_t i = 0; i < count; ++i)
        largest = magnitude_bits(values[i]) > largest ? magnitude_bits(values[i]) : largest;
      result = largest;
    });
    return std::bit_cast<double>(result);
  }

  std::shared_ptr<double>
  Arena::allocate(const std::size_t count)
  {
    constexpr std::size_t largest_block = std::size_t(1) << 23U;
    if (!block || used + count > block->size())
      {
        const std::size_t next = block ? std::min(4 * block->size(), largest_block) : 0;
        block                  = std::make_shared<simd::Vector<double>>(std::max(count, next));
        used                   = 0;
      }
    used += count;
    return {block, block->data() + used - count};
  }

  StoredPanel::StoredPanel(const Panel &unknowns,
                           const View  &lower,
                           const View  &upper,
                           const View  &inverse,
                           const bool   may_round,
                           Arena       &arena)
    : panel(unknowns)
  {
    const std::size_t                      width = panel.end - panel.begin;
    thread_local std::vector<View>         sources;
    thread_local std::vector<std::uint8_t> precisions;
    sources.clear();
    precisions.clear();
    for (const View *part : {&lower, &upper, &inverse})
      for (std::size_t i = 0; i < part->stride && (part != &upper || upper.data != lower.data);
           i += lanes)
        {
          sources.push_back(part->at(i, 0));
          precisions.push_back(may_round && part != &inverse ? precision_for(sources.back(), width)
                                                             : sizeof(double));
          size += tile_size(width, precisions.back());
        }
    const std::size_t first = lower.stride / lanes;
    const std::size_t last  = first + inverse.stride / lanes;
    size += list_size(first) + list_size(last);
    tiles = arena.allocate(size);
    std::memcpy(tiles.get(), precisions.data(), first);
    std::memcpy(tiles.get() + size - list_size(last), &precisions[precisions.size() - last], last);
    simd::run([&] {
      double *tile = tiles.get() + list_size(first);
      for (std::size_t k = 0; k < sources.size(); tile += tile_size(width, precisions[k++]))
        {
          const auto copy = [width, from = sources[k]]<typename Number>(Number *to) {
            for (std::size_t j = 0; j < width; ++j)
#pragma omp simd
              for (std::size_t i = 0; i < lanes; ++i)
                to[i + lanes * j] = static_cast<Number>(from(i, j));
          };
          if (precisions[k] == sizeof(double))
            copy(tile);
          else if (precisions[k] == sizeof(float))
            copy(reinterpret_cast<float *>(tile));
        }
    });
  }

  void
  StoredPanel::forward(double *interior, double *border) const
  {
    const std::size_t width  = panel.end - panel.begin;
    const std::size_t band   = panel.reach - panel.end;
    const std::size_t height = padded(band + panel.border);
    const double     *loads  = interior + panel.begin;
    double           *sums   = buffer(height);
    simd::run([&](auto isa) {
      using Pack               = std::remove_reference_t<decltype(*simd::packs(isa, sums))>;
      const auto   *precisions = reinterpret_cast<const std::uint8_t *>(tiles.get());
      const double *tile       = tiles.get() + list_size(height / lanes);
      for (std::size_t k = 0; k < height / lanes; tile += tile_size(width, precisions[k++]))
        {
          // Two sums in turn hide the latency of the additions.
          Pack sum{};
          Pack other{};
          for_columns<Pack, 1>(
            tile, width, precisions[k], [&](const std::size_t j, const Pack &column) {
              const Pack next = other + loads[j] * column;
              other           = sum;
              sum             = next;
            });
          simd::packs(isa, sums)[k] = sum + other;
        }
      subtract(sums, band, interior + panel.end);
      subtract(sums + band, panel.border, border);
    });
  }

  void
  StoredPanel::backward(double *interior, const double *border) const
  {
    const std::size_t width  = panel.end - panel.begin;
    const std::size_t band   = panel.reach - panel.end;
    const std::size_t height = padded(band + panel.border);
    const std::size_t count  = (height + padded(width)) / lanes;

    // One number for each row of the last tiles, and then a pack of sums for each column.
    double *known = buffer(lanes * (count + width));
    simd::run([&](auto isa) {
      using Pack = std::remove_reference_t<decltype(*simd::packs(isa, known))>;
      Pack *sums = simd::packs(isa, known) + count;
      for (std::size_t k = 0; k < count + width; ++k)
        simd::packs(isa, known)[k] = Pack::broadcast(0);
      subtract(interior + panel.end, band, known);
      subtract(border, panel.border, known + band);
      std::copy_n(interior + panel.begin, width, known + height);

      const double *tile       = tiles.get() + size - list_size(count);
      const auto   *precisions = reinterpret_cast<const std::uint8_t *>(tile);
      for (std::size_t k = count; k-- > 0;)
        {
          const Pack factors = simd::packs(isa, known)[k];
          tile -= tile_size(width, precisions[k]);
          for_columns<Pack, -1>(
            tile, width, precisions[k], [&](const std::size_t j, const Pack &column) {
              sums[j] += factors * column;
            });
        }
      for (std::size_t j = 0; j < width; ++j)
        {
          const Pack &s = sums[j];
          interior[panel.begin + j] =
            ((s[0] + s[1]) + (s[2] + s[3])) + ((s[4] + s[5]) + (s[6] + s[7]));
        }
    });
  }
} // namespace lobatto::internal::hps
