#include <lobatto/numerics/batched.h>

#ifdef __x86_64__
#  include <immintrin.h>
#endif

#include <algorithm>
#include <array>
#include <cmath>

namespace lobatto::batched
{
  namespace
  {
    /// How far ahead a stream from memory is requested. The hardware alone stops at page ends and
    /// does not run ahead of the gathers.
    constexpr std::size_t prefetch_bytes = 4096;

    /// Calls `tile(width, start)` over the range, with the widest compile-time widths that fit.
    template <std::size_t width, typename Tile>
    void
    cover(std::size_t start, const std::size_t end, const Tile &tile)
    {
      for (; start + width <= end; start += width)
        tile(std::integral_constant<std::size_t, width>(), start);
      if constexpr (width > 1)
        cover<width / 2>(start, end, tile);
    }

    /// Passes `store(i, j, sum)` the sum over k of `left(i, k) * right(j, k)`, kept in registers.
    template <std::size_t rows,
              std::size_t columns,
              typename Pack,
              typename Left,
              typename Right,
              typename Store>
    void
    sum_products(const std::size_t depth, const Left &left, const Right &right, const Store &store)
    {
      std::array<Pack, rows * columns> sums;
#pragma GCC unroll 32
      for (std::size_t t = 0; t < rows * columns; ++t) // NOLINT(modernize-loop-convert)
        sums[t] = Pack::broadcast(0);
      for (std::size_t k = 0; k < depth; ++k)
#pragma GCC unroll 32
        for (std::size_t t = 0; t < rows * columns; ++t)
          sums[t] += left(t / columns, k) * right(t % columns, k);
#pragma GCC unroll 32
      for (std::size_t t = 0; t < rows * columns; ++t)
        store(t / columns, t % columns, sums[t]);
    }

    template <typename Set>
    constexpr std::size_t tile_rows = Set::register_packs >= 32 ? 4 : 2;

    template <typename Set>
    constexpr std::size_t tile_columns = Set::register_packs >= 32 ? 5 : Set::register_packs / 3;

    /// y = A x. With one column, only a taller tile has enough sums to hide the latency.
    template <typename Set>
    void
    multiply_vector(const Block &a, const simd::Pack<double, Set> *x, simd::Pack<double, Set> *y)
    {
      using Pack = simd::Pack<double, Set>;
      cover<std::min<std::size_t>(8, Set::register_packs / 2)>(
        0, a.rows, [&](const auto rows, const std::size_t i0) {
          sum_products<rows(), 1, Pack>(
            a.columns,
            [left = a.entries + i0, stride = a.stride](const std::size_t i, const std::size_t k) {
              return left[i + k * stride];
            },
            [x](std::size_t, const std::size_t k) { return x[k]; },
            [result = y + i0](const std::size_t i, std::size_t, const Pack &sum) {
              result[i] = sum;
            });
        });
    }

    /// Replaces pivots by their inverse square roots; false unless all are positive.
    bool
    invert_pivots(double *pivots)
    {
      double least = 1;
#pragma omp simd reduction(min : least)
      for (std::size_t lane = 0; lane < lanes; ++lane)
        {
          least        = pivots[lane] < least ? pivots[lane] : least;
          pivots[lane] = 1 / std::sqrt(pivots[lane]);
        }
      return least > 0;
    }

#ifdef __x86_64__
    [[gnu::target("avx512f")]] inline void
    widen_8(const float *from, void *to)
    {
      _mm512_storeu_pd(to, _mm512_maskz_cvtps_pd(0xFF, _mm256_loadu_ps(from)));
    }

    [[gnu::target("avx2")]] inline void
    widen_4(const float *from, void *to)
    {
      _mm256_storeu_pd(static_cast<double *>(to), _mm256_cvtps_pd(_mm_loadu_ps(from)));
    }
#endif

    /// Pack::convert(), but in one instruction a register where GCC 12 would take five.
    template <typename Pack, typename Number>
    Pack
    widen(const Number *from)
    {
#ifdef __x86_64__
      if constexpr (std::is_same_v<Number, float> && Pack::width >= 4)
        return Pack::generate([from](const std::size_t r) {
          typename Pack::Register wide;
          if constexpr (Pack::width == 8)
            widen_8(from, &wide);
          else
            widen_4(from + 4 * r, &wide);
          return wide;
        });
#endif
      return Pack::convert(from);
    }

    template <typename Pack>
    void
    scatter_add(const Pack *local, const std::size_t size, const unsigned int *indices, double *out)
    {
      const auto *values = reinterpret_cast<const double *>(local);
#pragma GCC unroll 8
      for (std::size_t i = 0; i < size * lanes; ++i)
        out[indices[i]] += values[i];
    }

    template <typename Pack, typename Number>
    void
    substitute_forward(const std::vector<unsigned int> &first,
                       const std::size_t                n_eliminated,
                       const Number                    *factor,
                       Pack                            *vector)
    {
      for (std::size_t i = 0; i < first.size(); ++i)
        {
          // Two sums hide the latency of the additions.
          Pack              even = vector[i];
          Pack              odd  = Pack::broadcast(0);
          const std::size_t end  = std::min(i, n_eliminated);
          std::size_t       k    = first[i];
          for (; k + 1 < end; k += 2, factor += 2 * lanes)
            {
              odd -= widen<Pack>(factor) * vector[k];
              even -= widen<Pack>(factor + lanes) * vector[k + 1];
            }
          if (k < end)
            odd -= widen<Pack>(std::exchange(factor, factor + lanes)) * vector[k];
          vector[i] = i < n_eliminated
                        ? (even + odd) * widen<Pack>(std::exchange(factor, factor + lanes))
                        : even + odd;
        }
    }

    /// `factor` points behind the factor, where the next one is fetched meanwhile.
    template <typename Pack, typename Number>
    void
    substitute_backward(const std::vector<unsigned int> &first,
                        const std::size_t                n_eliminated,
                        const Number                    *factor,
                        Pack                            *vector)
    {
      const Number *next = factor;
      for (std::size_t i = first.size(); i-- > 0;)
        {
          if (i < n_eliminated)
            vector[i] *= widen<Pack>(factor -= lanes);
          const Pack        known = vector[i];
          const std::size_t start = first[i];
          for (std::size_t k = std::min(i, n_eliminated); k-- > start;)
            {
              __builtin_prefetch(next += lanes, 0, 2);
              vector[k] -= widen<Pack>(factor -= lanes) * known;
            }
        }
    }

    /// Applies the elimination to that many columns, and returns whether all pivots were positive.
    bool
    update_columns(double           *matrix,
                   const std::size_t size,
                   const std::size_t n_eliminated,
                   const std::size_t n_columns)
    {
      bool definite = true;
      simd::run([=, &definite]<typename Set>(const Set isa) {
        using Pack    = simd::Pack<double, Set>;
        Pack *entries = simd::packs(isa, matrix);

        // Left-looking: a panel of columns takes the updates of all before it, and is then
        // factorised.
        const auto panel = [&](const auto columns, const std::size_t j0) {
          cover<tile_rows<Set>>(j0, size, [&](const auto rows, const std::size_t i0) {
            sum_products<rows(), decltype(columns)::value, Pack>(
              std::min(j0, n_eliminated),
              [left = entries + i0 * size, size](const std::size_t i, const std::size_t k) {
                return left[i * size + k];
              },
              [right = entries + j0 * size, size](const std::size_t j, const std::size_t k) {
                return right[j * size + k];
              },
              [=](const std::size_t i, const std::size_t j, const Pack &sum) {
                if (i0 + i >= j0 + j)
                  entries[(i0 + i) * size + j0 + j] -= sum;
              });
          });
          for (std::size_t i = j0; i < size && j0 < n_eliminated; ++i)
            for (std::size_t j = j0; j < std::min(i + 1, j0 + columns); ++j)
              {
                Pack value = entries[i * size + j];
                for (std::size_t k = j0; k < j; ++k)
                  value -= entries[i * size + k] * entries[j * size + k];
                entries[i * size + j] = i == j ? value : value * entries[j * size + j];
                if (i == j)
                  definite = invert_pivots(matrix + (j * size + j) * lanes) && definite;
              }
        };
        for (const auto &[start, end] :
             {std::pair<std::size_t, std::size_t>(0, n_eliminated), {n_eliminated, n_columns}})
          cover<std::min<std::size_t>(4, tile_columns<Set>)>(start, end, panel);
      });
      return definite;
    }
  } // namespace

  void
  multiply(const Block &a, const double *b, const std::size_t n, double *c)
  {
    simd::run([=]<typename Set>(const Set isa) {
      using Pack       = simd::Pack<double, Set>;
      const Pack *from = simd::packs(isa, b);
      Pack       *to   = simd::packs(isa, c);
      if (n == 1)
        return multiply_vector(a, from, to);
      cover<tile_columns<Set>>(0, n, [&](const auto columns, const std::size_t j0) {
        cover<tile_rows<Set>>(0, a.rows, [&](const auto rows, const std::size_t i0) {
          sum_products<rows(), decltype(columns)::value, Pack>(
            a.columns,
            [left = a.entries + i0, stride = a.stride](const std::size_t i, const std::size_t k) {
              return left[i + k * stride];
            },
            [right = from + j0, n](const std::size_t j, const std::size_t k) {
              return right[k * n + j];
            },
            [result = to + i0 * n + j0, n](const std::size_t i,
                                           const std::size_t j,
                                           const Pack       &sum) { result[i * n + j] = sum; });
        });
      });
    });
  }

  bool
  eliminate(double *matrix, const std::size_t size, const std::size_t n_eliminated)
  {
    return update_columns(matrix, size, n_eliminated, size);
  }

  bool
  factorise_columns(double *matrix, const std::size_t size, const std::size_t n_eliminated)
  {
    return update_columns(matrix, size, n_eliminated, n_eliminated);
  }

  Profile::Profile(std::vector<unsigned int> first_columns, const unsigned int n_eliminated_columns)
    : first(std::move(first_columns))
    , starts(1, 0)
    , n_eliminated(n_eliminated_columns)
  {
    for (unsigned int row = 0; row < first.size(); ++row)
      starts.push_back(starts.back() + std::min(row + 1, n_eliminated) - first[row]);
  }

  void
  Profile::extract(const double *matrix, double *factor) const
  {
    for (std::size_t row = 0; row < size(); ++row)
      std::copy_n(matrix + (row * size() + first[row]) * lanes,
                  (starts[row + 1] - starts[row]) * lanes,
                  factor + starts[row] * lanes);
  }

  bool
  Profile::factorise(double *matrix) const
  {
    bool definite = true;
    simd::run([this, matrix, &definite](const auto isa) {
      auto *entries = simd::packs(isa, matrix);
      for (std::size_t i = 0; i < size(); ++i)
        {
          auto *row = entries + (starts[i] - first[i]);
          for (std::size_t j = first[i]; j <= i; ++j)
            {
              const auto *above = entries + (starts[j] - first[j]);
              auto        value = row[j];
              for (std::size_t k = std::max(first[i], first[j]); k < j; ++k)
                value -= row[k] * above[k];
              row[j] = j == i ? value : value * above[j];
            }
          definite = invert_pivots(matrix + index(i, i) * lanes) && definite;
        }
    });
    return definite;
  }

  void
  Profile::forward(const double *factor, double *vector) const
  {
    simd::run([&](const auto isa) {
      substitute_forward(first, n_eliminated, factor, simd::packs(isa, vector));
    });
  }

  void
  Profile::backward(const double *factor, double *vector) const
  {
    simd::run([&](const auto isa) {
      substitute_backward(
        first, n_eliminated, factor + n_entries() * lanes, simd::packs(isa, vector));
    });
  }

  void
  Profile::add_solutions(const std::size_t   n_batches,
                         const float        *factors,
                         const unsigned int *indices,
                         const double       *in,
                         double             *out) const
  {
    Array work(size() * lanes);
    simd::run([=, this, &work, n = size()]<typename Set>(const Set isa) {
      auto *local = simd::packs(isa, work.data());
      for (std::size_t batch = 0; batch < n_batches; ++batch)
        {
          const unsigned int *places = indices + batch * n * lanes;
          for (std::size_t i = 0; i < n; ++i)
            local[i] = simd::Pack<double, Set>::gather(in, places + i * lanes);
          substitute_forward(first, n, factors + batch * n_entries() * lanes, local);
          substitute_backward(first, n, factors + (batch + 1) * n_entries() * lanes, local);
          scatter_add(local, n, places, out);
        }
    });
  }

  void
  add_products(const std::size_t   size,
               const std::size_t   n_batches,
               const double       *matrices,
               const unsigned int *indices,
               const double       *in,
               double             *out)
  {
    Array work(2 * size * lanes);
    simd::run([=, &work]<typename Set>(const Set isa) {
      using Pack        = simd::Pack<double, Set>;
      Pack       *x     = simd::packs(isa, work.data());
      Pack       *y     = x + size;
      const Pack *entry = simd::packs(isa, matrices);
      for (std::size_t batch = 0; batch < n_batches; ++batch)
        {
          const unsigned int *places = indices + batch * size * lanes;
          for (std::size_t i = 0; i < size; ++i)
            {
              const Pack value = Pack::gather(in, places + i * lanes);
              Pack       sum   = entry[i] * value;
              for (std::size_t j = 0; j < i; ++j)
                {
                  __builtin_prefetch(entry + j + prefetch_bytes / simd::pack_bytes, 0, 2);
                  sum += entry[j] * x[j];
                  y[j] += entry[j] * value;
                }
              __builtin_prefetch(entry + i + prefetch_bytes / simd::pack_bytes, 0, 2);
              x[i] = value;
              y[i] = sum;
              entry += i + 1;
            }
          scatter_add(y, size, places, out);
        }
    });
  }

  void
  add_shared_products(const Block        &matrix,
                      const std::size_t   n_batches,
                      const unsigned int *from,
                      const unsigned int *to,
                      const double       *in,
                      double             *out)
  {
    Array work((matrix.columns + matrix.rows) * lanes);
    simd::run([=, &work]<typename Set>(const Set isa) {
      using Pack = simd::Pack<double, Set>;
      Pack *x    = simd::packs(isa, work.data());
      Pack *y    = x + matrix.columns;
      for (std::size_t batch = 0; batch < n_batches; ++batch)
        {
          for (std::size_t j = 0; j < matrix.columns; ++j)
            x[j] = Pack::gather(in, from + (batch * matrix.columns + j) * lanes);
          multiply_vector(matrix, x, y);
          scatter_add(y, matrix.rows, to + batch * matrix.rows * lanes, out);
        }
    });
  }
} // namespace lobatto::batched
