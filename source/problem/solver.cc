#include <lobatto/base/memory.h>
#include <lobatto/base/parallel.h>
#include <lobatto/base/stopwatch.h>
#include <lobatto/problem/solver.h>

namespace lobatto
{
  namespace
  {
    /// The fraction of the ranks that share this rank's machine.
    double
    share_of_this_machine(MPI_Comm communicator)
    {
      MPI_Comm machine = MPI_COMM_NULL;
      MPI_Comm_split_type(communicator, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
      const double ranks = parallel::size(machine);
      MPI_Comm_free(&machine);
      return ranks / parallel::size(communicator);
    }
  } // namespace

  double
  Convergence::factor() const
  {
    if (iterations == 0 || residuals.empty())
      return 0;
    return std::pow(residuals.back() / residuals.front(), 1. / iterations);
  }

  void
  Solver::declare_parameters(ParameterList & /*parameters*/)
  {
  }

  void
  Solver::admit(const Problem &problem, const Settings &settings, MPI_Comm communicator) const
  {
    if (!problem.mesh)
      throw std::invalid_argument("the problem has no mesh; set it with make_mesh()");
    const double share = share_of_this_machine(communicator);
    parallel::collectively(communicator, [&] {
      check(problem, settings);
      require_memory(share * memory_needed(problem, settings),
                     problem.domain.refinements > 0 ? "Mesh/Refinements" : "Mesh");
    });
  }

  Result
  Solver::run(const Problem &problem, const Settings &settings, MPI_Comm communicator)
  {
    admit(problem, settings, communicator);

    Stopwatch  watch;
    const auto lap = [&] {
      MPI_Barrier(communicator);
      return parallel::max(watch.lap(), communicator);
    };
    make_mesh(problem, settings, communicator);
    const double mesh_seconds = lap();
    set_up(problem, settings);
    set_right_hand_side(problem, {});
    const double setup_seconds = lap();
    Result       result        = solve(settings);
    result.seconds             = {mesh_seconds, setup_seconds, lap()};
    return result;
  }
} // namespace lobatto
