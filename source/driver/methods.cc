#include <lobatto/driver/methods.h>
#include <lobatto/fekete/fekete_solver.h>
#include <lobatto/hps/hps_solver.h>
#include <lobatto/ldg/ldg_solver.h>
#include <lobatto/sem/sem_solver.h>
#include <lobatto/semistructured/semistructured_solver.h>
#include <lobatto/spectral/spectral_solver.h>

namespace lobatto
{
  Methods
  built_in_methods()
  {
    return {
      method<FeketeSolver>("fekete"),
      method<HpsSolver>("hps"),
      method<LDGSolver>("ldg"),
      method<SemSolver>("sem"),
      method<SemistructuredSolver>("semistructured"),
      method<SpectralSolver>("spectral"),
    };
  }
} // namespace lobatto
