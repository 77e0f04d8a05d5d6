#include <lobatto/numerics/dense.h>
#include <lobatto/solvers/runtime.h>

#include <deal.II/base/mpi.h>

#include <algorithm>
#include <array>
#include <cstdlib>

namespace lobatto
{
  namespace
  {
    bool
    started_by_launcher()
    {
      constexpr std::array variables = {
        "OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "PMI_SIZE", "SLURM_PROCID"};
      return std::ranges::any_of(variables,
                                 [](const char *name) { return std::getenv(name) != nullptr; });
    }
  } // namespace

  struct Runtime::Libraries : dealii::Utilities::MPI::MPI_InitFinalize
  {
    using MPI_InitFinalize::MPI_InitFinalize;
  };

  Runtime::Runtime(int &argc, char **&argv)
  {
    // A lone process need not start Open MPI's daemon or look for a network, which takes most of a
    // second. The user's own settings win, and child processes do not inherit ours.
    using Setting = std::pair<const char *, const char *>;
    std::vector<const char *> ours;
    if (!started_by_launcher())
      for (const auto &[name, value] : {Setting("OMPI_MCA_ess_singleton_isolated", "1"),
                                        Setting("OMPI_MCA_pml", "ob1"),
                                        Setting("OMPI_MCA_btl", "self")})
        if (std::getenv(name) == nullptr)
          {
            setenv(name, value, 0);
            ours.push_back(name);
          }
    libraries = std::make_unique<Libraries>(argc, argv, 1);
    for (const char *name : ours)
      unsetenv(name);
    blas::set_threads(1);
  }

  Runtime::~Runtime() = default;
} // namespace lobatto
