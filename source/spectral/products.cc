#include <algorithm>

#include "packs.h"
#include "products.h"

namespace lobatto::spectral::internal
{
  namespace
  {
    /// The tile of C at that row and column stays in registers.
    template <std::size_t rows, std::size_t packs, typename Set>
    void
    multiply_tile(const Set isa, const Product &p, const std::size_t row, const std::size_t column)
    {
      using Pack      = simd::Pack<double, Set>;
      const auto in_c = [&](const std::size_t t) {
        return simd::packs(isa, p.c + (row + t / packs) * p.c_stride + column) + t % packs;
      };
      std::array<Pack, rows * packs> sums;
      unrolled<rows * packs>([&](const auto t) { sums[t] = Pack{}; });
      const double *a = p.a.data + row * p.a.row_stride;
      const double *b = p.b + column;
      for (std::size_t k = 0; k < p.columns; ++k, a += p.a.column_stride, b += p.b_stride)
        unrolled<rows * packs>([&](const auto t) {
          sums[t] += a[t / packs * p.a.row_stride] * simd::packs(isa, b)[t % packs];
        });
      if (p.add)
        unrolled<rows * packs>([&](const auto t) { sums[t] += *in_c(t); });
      unrolled<rows * packs>([&](const auto t) { *in_c(t) = sums[t]; });
    }

    template <std::size_t packs, typename Set>
    void
    multiply_columns(const Set isa, const Product &p, const std::size_t column)
    {
      constexpr std::size_t most = Set::register_packs > 4 ? 6 : 3;
      std::size_t           row  = 0;
      for (; row + most <= p.rows; row += most)
        multiply_tile<most, packs>(isa, p, row, column);
      for (; row + 2 <= p.rows; row += 2)
        multiply_tile<2, packs>(isa, p, row, column);
      if (row < p.rows)
        multiply_tile<1, packs>(isa, p, row, column);
    }

    void
    multiply_in_cache(const Product &product)
    {
      simd::run([&](const auto isa) {
        // A copy, which the stores cannot be taken to change.
        const Product p      = product;
        std::size_t   column = 0;
        if constexpr (decltype(isa)::register_packs >= 32)
          {
            for (; column + 4 * lanes <= p.width; column += 4 * lanes)
              multiply_columns<4>(isa, p, column);
            for (; column + 2 * lanes <= p.width; column += 2 * lanes)
              multiply_columns<2>(isa, p, column);
          }
        for (; column < p.width; column += lanes)
          multiply_columns<1>(isa, p, column);
      });
    }
  } // namespace

  void
  compute(const Product &product)
  {
    // A tile's columns of B then fit the first-level cache, and a block of A the second.
    constexpr std::size_t depth  = 136;
    constexpr std::size_t height = 192;
    for (std::size_t i = 0; i < product.rows; i += height)
      for (std::size_t k = 0; k < product.columns; k += depth)
        {
          Product block = product;
          block.rows    = std::min(height, product.rows - i);
          block.columns = std::min(depth, product.columns - k);
          block.a.data += i * product.a.row_stride + k * product.a.column_stride;
          block.b += k * product.b_stride;
          block.c += i * product.c_stride;
          block.add = product.add || k > 0;
          multiply_in_cache(block);
        }
  }
} // namespace lobatto::spectral::internal
