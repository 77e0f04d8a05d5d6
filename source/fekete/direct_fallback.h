#pragma once

#include <lobatto/fekete/fekete_solver.h>
#include <lobatto/solvers/conjugate_gradients.h>

namespace lobatto::internal::fekete
{
  /// Conjugate gradients on a condensed system. If the default preconditioner takes too long, a
  /// factorisation replaces it, around which they are iterative refinement.
  class DirectFallback
  {
  public:
    DirectFallback() = default;

    /// @param bytes_ About the memory that the factorisation would take.
    DirectFallback(const FeketeOptions                    &options,
                   double                                  bytes_,
                   std::function<LinearSystem::Operator()> factorise_);

    /// Fills the result's convergence, and adds a note if it falls back. The system then keeps the
    /// factorisation for later right-hand sides. Collective.
    void
    iterate(LinearSystem           &system,
            std::span<double>       unknowns,
            std::span<const double> rhs,
            const Settings         &settings,
            Result                 &result);

  private:
    bool
    may_fall_back(const Settings &settings, MPI_Comm communicator) const;

    FeketeOptions::Solver                   solver   = FeketeOptions::Solver::direct;
    unsigned int                            patience = 0;
    double                                  bytes    = 0;
    std::function<LinearSystem::Operator()> factorise;
  };
} // namespace lobatto::internal::fekete
