#include <lobatto/base/version.h>

namespace lobatto
{
  std::string
  version()
  {
    return LOBATTO_VERSION;
  }
} // namespace lobatto
