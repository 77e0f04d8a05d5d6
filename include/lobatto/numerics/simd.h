// Vector instructions chosen at run time. Debian's deal.II has a one-lane VectorizedArray, and one
// binary must run on any x86-64 processor, so hot loops are compiled once for each instruction set.
// A kernel is a lambda that holds `omp simd` loops,
//
//   simd::run([&] { ... });
//
// or one that takes the instruction set and works on packs:
//
//   simd::run([&](auto isa) {
//     const auto *from = simd::packs(isa, x.data());
//     auto       *to   = simd::packs(isa, y.data());
//     for (std::size_t i = 0; i < n_packs; ++i)
//       to[i] += a * from[i];
//   });
//
// Everything that the lambda calls is inlined into it if its definition is visible, so keep
// allocation and error messages outside.
#pragma once

#include <cstddef>
#include <memory>
#include <new>
#include <string_view>
#include <utility>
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

  /// The argument of a kernel.
  template <std::size_t bytes, std::size_t registers>
  struct Isa
  {
    static constexpr std::size_t register_bytes = bytes;

    /// How many packs fit in the registers, for sizing tiles.
    static constexpr std::size_t register_packs = registers * bytes / pack_bytes;
  };

  /// `lanes<Number>` numbers with lane-wise arithmetic, also with scalars. It is made of native
  /// registers because GCC keeps a vector type wider than the hardware in memory, at a twentieth of
  /// the speed. `Pack{}` is zero.
  template <typename Number, typename Set>
  struct [[gnu::may_alias]] Pack
  {
    using Register [[gnu::vector_size(Set::register_bytes), gnu::aligned(sizeof(Number))]] = Number;

    static constexpr std::size_t n_registers = pack_bytes / Set::register_bytes;
    static constexpr std::size_t width       = lanes<Number> / n_registers;

    Register registers[n_registers]; // NOLINT(modernize-avoid-c-arrays): keeps the attributes

    /// The pack whose register r is `function(r)`.
    template <typename Function>
    static Pack
    generate(const Function &function)
    {
      Pack result;
      [&]<std::size_t... r>(std::index_sequence<r...>)
      {
        ((result.registers[r] = function(r)), ...);
      }
      (std::make_index_sequence<n_registers>());
      return result;
    }

    static Pack
    broadcast(const Number value)
    {
      return generate([&](std::size_t) { return value - Register{}; });
    }

    /// From `lanes<Number>` consecutive numbers of any type.
    template <typename From>
    static Pack
    convert(const From *source)
    {
      using Part
        [[gnu::vector_size(width * sizeof(From)), gnu::aligned(sizeof(From)), gnu::may_alias]] =
          From;
      return generate([&](const std::size_t r) {
        return __builtin_convertvector(*reinterpret_cast<const Part *>(source + r * width),
                                       Register);
      });
    }

    /// Lane i is `source[indices[i]]`.
    template <typename From, typename Index>
    static Pack
    gather(const From *source, const Index *indices)
    {
      return generate([&](const std::size_t r) {
        return [&]<std::size_t... i>(std::index_sequence<i...>)
        {
          return Register{static_cast<Number>(source[indices[r * width + i]])...};
        }
        (std::make_index_sequence<width>());
      });
    }

    /// Register by register, or GCC would move the pack through the stack in small pieces.
    Pack &
    operator=(const Pack &other) // NOLINT(bugprone-unhandled-self-assignment)
    {
      [&]<std::size_t... r>(std::index_sequence<r...>)
      {
        ((registers[r] = other.registers[r]), ...);
      }
      (std::make_index_sequence<n_registers>());
      return *this;
    }

    Pack() = default;

    Pack(const Pack &other)
    {
      *this = other;
    }

    Number
    operator[](const std::size_t lane) const
    {
      return registers[lane / width][lane % width];
    }

    friend Pack
    operator-(const Pack &a)
    {
      return generate([&](const std::size_t r) { return -a.registers[r]; });
    }

#define LOBATTO_PACK_OPERATOR(op)                                                           \
  friend Pack operator op(const Pack &a, const Pack &b)                                     \
  {                                                                                         \
    return generate([&](const std::size_t r) { return a.registers[r] op b.registers[r]; }); \
  }                                                                                         \
  friend Pack operator op(const Pack &a, const Number b)                                    \
  {                                                                                         \
    return generate([&](const std::size_t r) { return a.registers[r] op b; });              \
  }                                                                                         \
  friend Pack operator op(const Number a, const Pack &b)                                    \
  {                                                                                         \
    return generate([&](const std::size_t r) { return a op b.registers[r]; });              \
  }                                                                                         \
  template <typename Other>                                                                 \
  Pack &operator op##=(const Other &other)                                                  \
  {                                                                                         \
    return *this = *this op other;                                                          \
  }

    LOBATTO_PACK_OPERATOR(+)
    LOBATTO_PACK_OPERATOR(-)
    LOBATTO_PACK_OPERATOR(*)
    LOBATTO_PACK_OPERATOR(/)
#undef LOBATTO_PACK_OPERATOR
  };

  /// An array of numbers seen as packs. Any alignment works; that of Vector is the fastest.
  template <typename Set, typename Number>
  Pack<Number, Set> *
  packs(Set /*isa*/, Number *numbers)
  {
    return reinterpret_cast<Pack<Number, Set> *>(numbers);
  }

  template <typename Set, typename Number>
  const Pack<Number, Set> *
  packs(Set /*isa*/, const Number *numbers)
  {
    return reinterpret_cast<const Pack<Number, Set> *>(numbers);
  }

  namespace internal
  {
    template <typename Set, typename Kernel>
    void
    call(const Kernel &kernel)
    {
      if constexpr (std::is_invocable_v<const Kernel &>)
        kernel();
      else
        kernel(Set());
    }

    template <typename Kernel>
    [[gnu::flatten, gnu::noinline]] void
    run_baseline(const Kernel &kernel)
    {
      call<Isa<16, 16>>(kernel);
    }

#ifdef __x86_64__
    template <typename Kernel>
    [[gnu::flatten, gnu::target("avx2,fma")]] void
    run_avx2(const Kernel &kernel)
    {
      call<Isa<32, 16>>(kernel);
    }

    template <typename Kernel>
    [[gnu::flatten, gnu::target("avx2,fma,avx512f,avx512vl,avx512dq,avx512bw")]] void
    run_avx512(const Kernel &kernel)
    {
      call<Isa<64, 32>>(kernel);
    }
#endif

    void *
    allocate(std::size_t bytes);

    void
    release(void *memory, std::size_t bytes);
  } // namespace internal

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

  template <typename T>
  using Vector = std::vector<T, Allocator<T>>;
} // namespace lobatto::simd
