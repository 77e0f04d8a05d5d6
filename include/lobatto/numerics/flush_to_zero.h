#pragma once

#ifdef __x86_64__
#  include <xmmintrin.h>
#endif

namespace lobatto::internal
{
  /// A decaying solution reaches subnormal numbers, on which arithmetic is many times slower. While
  /// this lives, its thread takes them as zero.
  class [[maybe_unused]] FlushToZero
  {
#ifdef __x86_64__
  public:
    FlushToZero()
    {
      constexpr unsigned int results_and_operands = 0x8040U;
      _mm_setcsr(saved | results_and_operands);
    }

    FlushToZero(const FlushToZero &) = delete;
    FlushToZero &
    operator=(const FlushToZero &) = delete;

    ~FlushToZero()
    {
      _mm_setcsr(saved);
    }

  private:
    unsigned int saved = _mm_getcsr();
#endif
  };
} // namespace lobatto::internal
