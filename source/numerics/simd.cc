#include <lobatto/numerics/simd.h>

#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdlib>

namespace lobatto::simd
{
  namespace
  {
    constexpr std::array<std::string_view, 3> names = {"baseline", "avx2", "avx512"};

    constexpr std::size_t huge_page = std::size_t(1) << 21U;

    InstructionSet
    supported_set()
    {
#ifdef __x86_64__
      if (__builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq") &&
          __builtin_cpu_supports("avx512bw"))
        return InstructionSet::avx512;
      if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return InstructionSet::avx2;
#endif
      return InstructionSet::baseline;
    }
  } // namespace

  InstructionSet
  instruction_set()
  {
    const char *limit = std::getenv("LOBATTO_SIMD");
    const auto  index = std::ranges::find(names, limit != nullptr ? limit : "") - names.begin();
    return std::min(supported_set(), static_cast<InstructionSet>(index));
  }

  std::string_view
  instruction_set_name()
  {
    return names.at(static_cast<std::size_t>(instruction_set()));
  }

  void *
  internal::allocate(const std::size_t bytes)
  {
    if (bytes < huge_page)
      return ::operator new(bytes, std::align_val_t(pack_bytes));
    // Only whole aligned pages can be huge; the untouched slack around them costs no memory.
    void *memory = nullptr;
    if (posix_memalign(&memory, huge_page, bytes) != 0)
      throw std::bad_alloc();
    madvise(memory, bytes, MADV_HUGEPAGE);
    return memory;
  }

  void
  internal::release(void *memory, const std::size_t bytes)
  {
    if (bytes < huge_page)
      ::operator delete(memory, std::align_val_t(pack_bytes));
    else
      std::free(memory);
  }
} // namespace lobatto::simd
