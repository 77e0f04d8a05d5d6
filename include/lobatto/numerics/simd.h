// Vector instructions chosen at run time. Debian's deal.II has a one-lane VectorizedArray, and one
// binary must run on any x86-64 processor, so hot loops are written on `Pack` (or as `omp simd`
// loops) and compiled once for each instruction set:
//
//   simd::run([&] { for (std::size_t i = 0; i < n; ++i) y[i] += a * x[i]; });
//
// Everything that the lambda calls is inlined into it if its definition is visible, so keep
// allocation and error messages outside.
#pragma once

#include <cstddef>
#include <cstring>
#include <memory>
#include <new>
#include <string_view>
#include <vector>

namespace lobatto::simd
{
  enum class InstructionSet
  {
    baseline,
    avx2,
    avx512
  };

  /// The best set of this processor. The environment variable LOBATTO_SIMD (`baseline`, `avx2`)
  /// lowers it.
  InstructionSet
  instruction_set();

  std::string_view
  instruction_set_name();

  /// A pack is one cache line on every processor, so that data layouts do not depend on it.
  constexpr std::size_t pack_bytes = 64;

  template <typename Number>
  constexpr std::size_t lanes = pack_bytes / sizeof(Number);

  namespace internal
  {
    template <typename Number>
    struct PackOf
    {
      using type [[gnu::vector_size(pack_bytes), gnu::may_alias]] = Number;
    };

    template <typename Kernel>
    [[gnu::flatten, gnu::noinline]] void
    run_baseline(const Kernel &kernel)
    {
      kernel();
    }

#ifdef __x86_64__
    template <typename Kernel>
    [[gnu::flatten, gnu::target("avx2,fma,f16c")]] void
    run_avx2(const Kernel &kernel)
    {
      kernel();
    }

    template <typename Kernel>
    [[gnu::flatten, gnu::target("avx2,fma,f16c,avx512f,avx512vl,avx512dq,avx512bw")]] void
    run_avx512(const Kernel &kernel)
    {
      kernel();
    }
#endif

    void *
    allocate(std::size_t bytes);

    void
    release(void *memory, std::size_t bytes);
  } // namespace internal

  /// `lanes<Number>` numbers with lane-wise arithmetic, also with scalars; `pack[i]` is one lane.
  template <typename Number>
  using Pack = typename internal::PackOf<Number>::type;

  template <typename Number>
  Pack<Number>
  load(const Number *source)
  {
    Pack<Number> pack;
    std::memcpy(&pack, source, pack_bytes);
    return pack;
  }

  template <typename Number>
  void
  store(const Pack<Number> &pack, Number *target)
  {
    std::memcpy(target, &pack, pack_bytes);
  }

  template <typename Kernel>
  void
  run(const Kernel &kernel)
  {
#ifdef __x86_64__
    static const InstructionSet best = instruction_set();
    if (best == InstructionSet::avx512)
      return internal::run_avx512(kernel);
    if (best == InstructionSet::avx2)
      return internal::run_avx2(kernel);
#endif
    internal::run_baseline(kernel);
  }

  /// Aligns to packs. Large arrays get huge pages, which makes their first use several times
  /// cheaper. `resize(n)` leaves new numbers undefined; `assign(n, 0)` clears them.
  template <typename T>
  struct Allocator
  {
    using value_type = T;

    Allocator() = default;

    template <typename U>
    explicit Allocator(const Allocator<U> & /*other*/)
    {
    }

    T *
    allocate(const std::size_t n)
    {
      return static_cast<T *>(internal::allocate(n * sizeof(T)));
    }

    void
    deallocate(T *memory, const std::size_t n)
    {
      internal::release(memory, n * sizeof(T));
    }

    template <typename U>
    void
    construct(U *place)
    {
      ::new (static_cast<void *>(place)) U;
    }

    bool
    operator==(const Allocator &) const = default;
  };

  /// Use it for packs too: outside AVX-512 code the compiler aligns them to 16 bytes only.
  template <typename T>
  using Vector = std::vector<T, Allocator<T>>;
} // namespace lobatto::simd
