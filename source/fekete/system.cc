#include <lobatto/base/parallel.h>

#include "system.h"

namespace lobatto::internal::fekete
{
  void
  System::refuse_if_indefinite(const std::function<void()> &work) const
  {
    try
      {
        work();
      }
    catch (const IndefiniteOperator &)
      {
        refuse_breakdown(summary(), "fekete", communicator());
      }
  }

  void
  System::probe_if_in_doubt(const LinearSystem            &system,
                            const std::function<Vector()> &random_values,
                            const Settings                &settings) const
  {
    if (!parallel::any(!summary().negative_key.empty(), communicator()))
      return;
    const Vector random = random_values();
    Vector       x(random.size(), 0.);
    conjugate_gradients(
      system,
      x,
      random,
      {.tolerance = probing_tolerance, .max_iterations = settings.max_iterations});
  }
} // namespace lobatto::internal::fekete
