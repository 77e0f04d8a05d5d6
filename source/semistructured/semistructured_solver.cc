#include "lattice_system.h"

namespace lobatto
{
  SemistructuredSolver::SemistructuredSolver(const SemistructuredOptions &given)
    : options(given)
  {
  }

  SemistructuredSolver::~SemistructuredSolver() = default;

  void
  SemistructuredSolver::make_mesh(const Problem &problem,
                                  const Settings & /*settings*/,
                                  MPI_Comm communicator)
  {
    system.reset();
    system =
      std::make_unique<internal::semistructured::LatticeSystem>(problem, options, communicator);
  }

  void
  SemistructuredSolver::set_up(const Problem &problem, const Settings &settings)
  {
    system->update_operator(problem, settings);
  }

  void
  SemistructuredSolver::set_right_hand_side(const Problem &problem, const Load &load)
  {
    system->set_data(problem, load.time, combine_history(*system, load));
  }

  Result
  SemistructuredSolver::solve(const Settings &settings)
  {
    return system->solve(settings);
  }

  internal::DiscreteSystem *
  SemistructuredSolver::discrete_system()
  {
    return system.get();
  }
} // namespace lobatto
