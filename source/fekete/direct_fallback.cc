#include <lobatto/base/memory.h>
#include <lobatto/base/parallel.h>

#include <algorithm>

#include "direct_fallback.h"

namespace lobatto::internal::fekete
{
  namespace
  {
    /// @param start The residual at which the later iteration began, relative to the first.
    void
    append(const Convergence &later, const double start, Convergence &total)
    {
      total.converged = later.converged;
      total.iterations += later.iterations;
      for (const double residual : std::span(later.residuals).subspan(1))
        total.residuals.push_back(start * residual);
    }
  } // namespace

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

    // With half the digits gained, the rest of the iteration costs less than a factorisation.
    if (const double reached = total.residuals.back();
        can_fall_back && !total.converged && reached * reached < settings.tolerance)
      {
        const Settings rest{.tolerance      = settings.tolerance / reached,
                            .max_iterations = settings.max_iterations - total.iterations};
        append(conjugate_gradients(system, unknowns, rhs, rest), reached, total);
      }
    if (can_fall_back && !total.converged)
      {
        result.notes.push_back(
          "The iteration had not converged after " + std::to_string(total.iterations) +
          " steps, so a factorisation took over; Fekete/Solver = direct goes there at once.");
        solver              = FeketeOptions::Solver::direct;
        system.precondition = {};
        system.precondition = factorise();
        std::ranges::fill(unknowns, 0.);
        append(conjugate_gradients(system, unknowns, rhs, settings), 1, total);
      }
    if (solver == FeketeOptions::Solver::direct)
      total.lambda_min = total.lambda_max = std::nullopt;
  }
} // namespace lobatto::internal::fekete
