// The discrete problem of the hps method. Unknowns and loads hold a number for each function of
// each owned cell.
#pragma once

#include <lobatto/analysis/quadrature_system.h>
#include <lobatto/hps/hps_solver.h>

namespace lobatto::internal::hps
{
  /// What HpsSolver asks of its system in either dimension.
  class HpsSystem : public QuadratureSystem
  {
  public:
    using QuadratureSystem::solve;

    virtual void
    set_right_hand_side(const Problem &problem, const Load &load)
    {
      set_data(problem, load.time, combine_history(*this, load));
    }

    /// Solves for the current data.
    virtual Result
    solve(const Settings &settings) = 0;
  };

  /// Makes the mesh. The options must outlive the system.
  std::unique_ptr<HpsSystem>
  make_planar_system(const Problem    &problem,
                     const Settings   &settings,
                     const HpsOptions &options,
                     MPI_Comm          communicator);

  /// In one dimension, each cell has a particular and two homogeneous solutions. Their weights
  /// follow from the end conditions and the continuity of value and flux, which are almost banded.
  /// The first rank holds all cells.
  std::unique_ptr<HpsSystem>
  make_interval_system(const Problem &problem, const Settings &settings, MPI_Comm communicator);
} // namespace lobatto::internal::hps
