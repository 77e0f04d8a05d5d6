#include <algorithm>
#include <cmath>
#include <utility>

#include "dense_block.h"

namespace lobatto::ldg::internal
{
  template <typename Number>
  std::uint32_t
  DenseBlocks<Number>::add(const Matrix &matrix)
  {
    // The last pack of a column reaches into the next one, and the last of all into the margin.
    constexpr std::size_t margin = simd::lanes<Number>;
    const std::size_t     size   = matrix.rows() * matrix.columns();
    if (chunks.empty() || used + size + margin > chunks.back().size())
      {
        const std::size_t wanted =
          chunks.empty() ? 4096 : std::min<std::size_t>(4 * chunks.back().size(), 1U << 22U);
        chunks.emplace_back().resize(std::max(wanted, size + margin));
        used = 0;
      }
    Number *const target = &chunks.back()[used];
    std::fill_n(std::copy_n(matrix.data(), size, target), margin, 0);
    shapes.push_back({chunks.size() - 1,
                      std::exchange(used, used + size),
                      static_cast<std::uint32_t>(matrix.rows()),
                      static_cast<std::uint32_t>(matrix.columns())});
    return shapes.size() - 1;
  }

  template <typename Number>
  void
  DenseBlocks<Number>::multiply(const std::uint32_t index, const Number *x, Number *y) const
  {
    const Shape   shape  = shapes[index];
    const Number *matrix = &chunks[shape.chunk][shape.first];
    simd::run([=](auto isa) {
      using Pack                  = simd::Pack<Number, decltype(isa)>;
      constexpr std::size_t lanes = simd::lanes<Number>;
      std::size_t           row   = 0;
      for (; row + lanes < shape.rows; row += 2 * lanes)
        {
          Pack upper{};
          Pack lower{};
          for (std::size_t j = 0; j < shape.columns; ++j)
            {
              const Pack *column = simd::packs(isa, matrix + j * shape.rows + row);
              upper += x[j] * column[0];
              lower += x[j] * column[1];
            }
          simd::packs(isa, y + row)[0] = upper;
          simd::packs(isa, y + row)[1] = lower;
        }
      if (row >= shape.rows)
        return;
      Pack sum{};
      for (std::size_t j = 0; j < shape.columns; ++j)
        sum += x[j] * *simd::packs(isa, matrix + j * shape.rows + row);
      *simd::packs(isa, y + row) = sum;
    });
  }

  Matrix
  semidefinite_inverse(Matrix matrix)
  {
    // With A = L Lᵀ, the lower triangle turns into L, and column j of `rows` into row j of L⁻¹.
    const std::size_t n = matrix.rows();
    Matrix            rows(n, n);
    simd::run([&] {
      for (std::size_t j = 0; j < n; ++j)
        {
          double *const column   = &matrix(0, j);
          double *const row      = &rows(0, j);
          const double  diagonal = column[j];
          row[j]                 = 1;
          for (std::size_t k = 0; k < j; ++k)
            {
              const double  factor = matrix(j, k);
              const double *lower  = &matrix(0, k);
              const double *upper  = &rows(0, k);
#pragma omp simd
              for (std::size_t i = j; i < n; ++i)
                column[i] -= factor * lower[i];
#pragma omp simd
              for (std::size_t i = 0; i <= k; ++i)
                row[i] -= factor * upper[i];
            }
          const double scale =
            column[j] > 1e-13 * std::abs(diagonal) ? 1 / std::sqrt(column[j]) : 0;
          for (std::size_t i = 0; i < n; ++i)
            {
              column[i] *= scale;
              row[i] *= scale;
            }
        }
    });
    return lobatto::multiply(rows, rows, Transpose::no, Transpose::yes);
  }

  template class DenseBlocks<float>;
  template class DenseBlocks<double>;
} // namespace lobatto::ldg::internal
