#include <lobatto/base/memory.h>
#include <lobatto/base/parallel.h>

#include <algorithm>

#include "direct_fallback.h"

namespace lobatto::internal::fekete
{
  DirectFallback::DirectFallback(const FeketeOptions                    &options,
                                 const double                            bytes_,
                                 std::function<LinearSystem::Operator()> factorise_)
    : solver(options.solver)
    , patience(options.fallback_iterations)
    , bytes(bytes_)
    , factorise(std::move(factorise_))
  {
  }

  bool
  DirectFallback::may_fall_back(const Settings &settings, MPI_Comm communicator) const
  {
    if (solver != FeketeOptions::Solver::vertex_star || patience == 0 ||
        patience >= settings.max_iterations || settings.measure_convergence)
      return false;

    // All ranks may be on one machine, which must also hold the cells' matrices.
    constexpr double room = 1.5;
    return !parallel::any(room * bytes > available_memory(), communicator);
  }

  void
  DirectFallback::iterate(LinearSystem                 &system,
                          const std::span<double>       unknowns,
                          const std::span<const double> rhs,
                          const Settings               &settings,
                          Result                       &result)
  {
    const bool can_fall_back = may_fall_back(settings, system.communicator);
    Settings   first         = settings;
    if (can_fall_back)
      first.max_iterations = patience;
    Convergence &total = result.convergence;
    total              = conjugate_gradients(system, unknowns, rhs, first);
    if (can_fall_back && !total.converged)
      {
        solver              = FeketeOptions::Solver::direct;
        system.precondition = {};
        system.precondition = factorise();
        std::ranges::fill(unknowns, 0.);
        const Convergence again = conjugate_gradients(system, unknowns, rhs, settings);

        result.notes.push_back(
          "The iteration had not converged after " + std::to_string(total.iterations) +
          " steps, so a factorisation took over; Fekete/Solver = direct goes there at once.");
        total.converged = again.converged;
        total.iterations += again.iterations;
        total.residuals.insert(
          total.residuals.end(), again.residuals.begin() + 1, again.residuals.end());
      }
    if (solver == FeketeOptions::Solver::direct)
      total.lambda_min = total.lambda_max = std::nullopt;
  }
} // namespace lobatto::internal::fekete
