#include <lobatto/numerics/dense.h>
#include <lobatto/solvers/runtime.h>

#include <deal.II/base/mpi.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <vector>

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

    /// Sets an environment variable unless the user has, and returns whether it did.
    bool
    set_default(const char *name, const char *value)
    {
      return std::getenv(name) == nullptr && setenv(name, value, 0) == 0;
    }

    /// Configures Open MPI for a process that runs alone. Returns the variables that must be unset
    /// after MPI_Init, because they would break a parallel job that this process starts.
    std::vector<const char *>
    configure_serial_run()
    {
      std::vector<const char *> temporary;
      const auto set_temporarily = [&temporary](const char *name, const char *value) {
        const bool is_ours = set_default(name, value);
        if (is_ours)
          temporary.push_back(name);
        return is_ours;
      };

      // Starting Open MPI's daemon and looking for a network would take most of a second.
      set_temporarily("OMPI_MCA_ess_singleton_isolated", "1");
      set_temporarily("OMPI_MCA_pml", "ob1");
      set_temporarily("OMPI_MCA_btl", "self");

      // Without a daemon, all serial runs get the same session directory, and one that ends removes
      // it under another that is starting. Only MPI-IO's shared-memory file pointers would use the
      // directory. Their setting is read when a file is first opened, so it has to stay.
      if (set_temporarily("OMPI_MCA_orte_create_session_dirs", "0"))
        set_default("OMPI_MCA_sharedfp", "^sm");
      return temporary;
    }
  } // namespace

  struct Runtime::Libraries : dealii::Utilities::MPI::MPI_InitFinalize
  {
    using MPI_InitFinalize::MPI_InitFinalize;
  };

  Runtime::Runtime(int &argc, char **&argv)
  {
    // hwloc would connect to every local X display in search of graphics cards.
    set_default("HWLOC_COMPONENTS", "-gl");
    const std::vector<const char *> temporary =
      started_by_launcher() ? std::vector<const char *>() : configure_serial_run();
    libraries = std::make_unique<Libraries>(argc, argv, 1);
    for (const char *name : temporary)
      unsetenv(name);
    blas::set_threads(1);
  }

  Runtime::~Runtime() = default;
} // namespace lobatto
