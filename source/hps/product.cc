#include <lobatto/numerics/simd.h>

#include <algorithm>
#include <array>

#include "product.h"

namespace lobatto::internal::hps
{
  namespace
  {
    constexpr std::size_t lanes = simd::lanes<double>;

    enum class Update
    {
      assign,
      subtract,
      subtract_lower
    };

    /// The sums of one tile stay in registers. A last pack that would pass the last row is moved
    /// up, and columns past `end` repeat the last one, so that nothing outside is touched.
    template <std::size_t packs, std::size_t width, typename Set>
    void
    update_tile(const MatrixProduct &product,
                const std::size_t    row,
                const std::size_t    column,
                const std::size_t    end,
                const bool           assigns,
                const View           target)
    {
      using Pack                    = simd::Pack<double, Set>;
      const bool        transposed  = product.transpose == Transpose::yes;
      const std::size_t across      = transposed ? 1 : product.right.stride;
      const std::size_t along       = transposed ? product.right.stride : 1;
      const std::size_t left_stride = product.left.stride;
      const std::size_t count       = std::min(width, end - column);
      const std::size_t last        = std::min(row + lanes * (packs - 1), product.rows - lanes);

      std::array<std::size_t, width>  offsets;
      std::array<Pack, packs * width> sums;
#pragma GCC unroll 32
      for (std::size_t j = 0; j < width; ++j)
        offsets[j] = std::min(j, count - 1) * across;
#pragma GCC unroll 32
      for (std::size_t t = 0; t < packs * width; ++t) // NOLINT(modernize-loop-convert)
        sums[t] = Pack::broadcast(0);

      const double *left  = product.left.data;
      const double *right = product.right.data + column * across;
      for (std::size_t k = product.inner; k > 0; --k, left += left_stride, right += along)
#pragma GCC unroll 32
        for (std::size_t t = 0; t < packs * width; ++t)
          sums[t] +=
            *simd::packs(Set(), left + (t % packs + 1 < packs ? row + lanes * (t % packs) : last)) *
            right[offsets[t / packs]];

      // Zero for the rows that the last pack shares with the one before.
      static constexpr std::array<double, 2 *lanes> step = {
        0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1};
      const Pack fresh = *simd::packs(Set(), &step[lanes * 2 + last - row - lanes * packs]);
#pragma GCC unroll 32
      for (std::size_t t = 0; t < packs * width; ++t)
        if (const std::size_t i = t / width, j = t % width; j < count)
          {
            const Pack &sum = sums[i + packs * j];
            Pack       &entry =
              *simd::packs(Set(), &target(i + 1 < packs ? row + lanes * i : last, column + j));
            if (assigns)
              entry = sum;
            else
              entry -= i + 1 < packs ? sum : fresh * sum;
          }
    }

    /// The columns from `begin` to `end` of up to `packs` packs of rows.
    template <std::size_t packs, typename Set>
    void
    update_rows(const MatrixProduct &product,
                const std::size_t    row,
                const std::size_t    begin,
                const std::size_t    end,
                const bool           assigns,
                const View          &target)
    {
      if constexpr (packs > 1)
        if (row + lanes * (packs - 1) >= product.rows)
          return update_rows<packs - 1, Set>(product, row, begin, end, assigns, target);
      constexpr std::size_t width = std::min<std::size_t>(8, Set::register_packs * 3 / 4);
      for (std::size_t column = begin; column < end; column += width)
        if (end - column > width / 2)
          update_tile<packs, width, Set>(product, row, column, end, assigns, target);
        else
          update_tile<packs, width / 2, Set>(product, row, column, end, assigns, target);
    }

    void
    update(const MatrixProduct &product, const Update how, const View &target)
    {
      const bool assigns = how == Update::assign;
      if (product.rows == 0 || product.columns == 0)
        return;
      if (product.rows < lanes)
        return blas::gemm(Transpose::no,
                          product.transpose,
                          product.rows,
                          product.columns,
                          product.inner,
                          assigns ? 1 : -1,
                          product.left.data,
                          product.left.stride,
                          product.right.data,
                          product.right.stride,
                          assigns ? 0 : 1,
                          target.data,
                          target.stride);
      simd::run([&]<typename Set>(Set) {
        // A strip of the right factor stays in the second cache while the rows pass.
        constexpr std::size_t packs  = Set::register_packs >= 32 ? 3 : 1;
        constexpr std::size_t height = lanes * packs;
        constexpr std::size_t strip  = 120;
        static_assert(height <= MatrixProduct::overhang && strip % height == 0);
        const bool lower = how == Update::subtract_lower;
        for (std::size_t begin = 0; begin < product.columns; begin += strip)
          for (std::size_t row = lower ? begin : 0; row < product.rows; row += height)
            {
              const std::size_t end = std::min(begin + strip, product.columns);
              update_rows<packs, Set>(
                product, row, begin, lower ? std::min(end, row + height) : end, assigns, target);
            }
      });
    }
  } // namespace

  void
  MatrixProduct::assign_to(const View &target) const
  {
    update(*this, Update::assign, target);
  }

  void
  MatrixProduct::subtract_from(const View &target) const
  {
    update(*this, Update::subtract, target);
  }

  void
  MatrixProduct::subtract_from_lower(const View &target) const
  {
    update(*this, Update::subtract_lower, target);
  }
} // namespace lobatto::internal::hps
