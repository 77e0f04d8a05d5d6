// What the vector kernels share.
#pragma once

#include <lobatto/numerics/flush_to_zero.h>
#include <lobatto/numerics/simd.h>

#include <array>

namespace lobatto::spectral::internal
{
  constexpr std::size_t lanes = simd::lanes<double>;

  constexpr std::size_t
  whole_packs(const std::size_t n)
  {
    return (n + lanes - 1) / lanes * lanes;
  }

  /// Calls the function with 0, ..., n - 1 as constants, so that arrays can live in registers.
  template <std::size_t n, typename Function>
  void
  unrolled(const Function &function)
  {
    [&]<std::size_t... i>(std::index_sequence<i...>)
    {
      (function(std::integral_constant<std::size_t, i>()), ...);
    }
    (std::make_index_sequence<n>());
  }

  /// Exchanges the entries (i, j + distance) and (i + distance, j) of a tile of packs, for all i
  /// and j without that bit.
  template <std::size_t distance, typename Pack>
  void
  exchange_quadrants(std::array<Pack, lanes> &tile)
  {
    constexpr std::size_t w = Pack::width;
    unrolled<lanes * Pack::n_registers>([&](const auto index) {
      constexpr std::size_t i = index / Pack::n_registers;
      constexpr std::size_t r = index % Pack::n_registers;
      if constexpr ((i & distance) == 0 && distance < w)
        [&]<std::size_t... l>(std::index_sequence<l...>)
        {
          const auto a = tile[i].registers[r];
          const auto b = tile[i + distance].registers[r];
          tile[i].registers[r] =
            __builtin_shufflevector(a, b, ((l & distance) != 0 ? w + l - distance : l)...);
          tile[i + distance].registers[r] =
            __builtin_shufflevector(a, b, ((l & distance) != 0 ? w + l : l + distance)...);
        }
      (std::make_index_sequence<w>());
      else if constexpr ((i & distance) == 0 && ((r * w) & distance) == 0)
      {
        const auto upper                    = tile[i].registers[r + distance / w];
        tile[i].registers[r + distance / w] = tile[i + distance].registers[r];
        tile[i + distance].registers[r]     = upper;
      }
    });
  }

  template <typename Pack>
  void
  transpose(std::array<Pack, lanes> &tile)
  {
    exchange_quadrants<1>(tile);
    exchange_quadrants<2>(tile);
    exchange_quadrants<4>(tile);
  }

  /// Copies the tile at `first` to `second` transposed, or the other way round.
  template <bool back, typename Set>
  void
  transpose_tile(const Set         isa,
                 double           *first,
                 const std::size_t first_stride,
                 double           *second,
                 const std::size_t second_stride)
  {
    const auto row = [&](const bool in_second, const std::size_t i) {
      return simd::packs(isa, in_second ? second + i * second_stride : first + i * first_stride);
    };
    std::array<simd::Pack<double, Set>, lanes> tile;
    unrolled<lanes>([&](const auto i) { tile[i] = *row(back, i); });
    transpose(tile);
    unrolled<lanes>([&](const auto i) { *row(!back, i) = tile[i]; });
  }

  using lobatto::internal::FlushToZero;
} // namespace lobatto::spectral::internal
