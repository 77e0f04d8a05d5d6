#include <lobatto/driver/methods.h>

namespace lobatto
{
  Methods
  built_in_methods()
  {
    return {};
  }
} // namespace lobatto
