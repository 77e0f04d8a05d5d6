#include <lobatto/driver/methods.h>
#include <lobatto/fekete/fekete_solver.h>

namespace lobatto
{
  Methods
  built_in_methods()
  {
    return {
      method<FeketeSolver>("fekete"),
    };
  }
} // namespace lobatto
