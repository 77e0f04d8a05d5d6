#include <lobatto/base/assertions.h>

#include <cstdio>
#include <cstdlib>

namespace lobatto::internal
{
  void
  fail_assertion(const char *condition, const char *file, const int line)
  {
    std::fprintf(stderr, "%s:%d: the assertion '%s' failed\n", file, line, condition);
    std::abort();
  }
} // namespace lobatto::internal
