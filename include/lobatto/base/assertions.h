// Checks of our own invariants, such as sizes and indices. Input is checked by InputError instead,
// in every build.
#pragma once

namespace lobatto::internal
{
  /// Prints the condition with its place, and aborts.
  [[noreturn]] void
  fail_assertion(const char *condition, const char *file, int line);
} // namespace lobatto::internal

/// Debug and sanitizer builds test the condition. Other builds only compile it.
#ifdef LOBATTO_DEBUG
#  define LOBATTO_ASSERT(condition) \
    ((condition) ? void() : ::lobatto::internal::fail_assertion(#condition, __FILE__, __LINE__))
#else
#  define LOBATTO_ASSERT(condition) static_cast<void>(false && (condition))
#endif
