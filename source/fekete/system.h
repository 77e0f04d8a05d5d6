#pragma once

#include <lobatto/analysis/quadrature_system.h>
#include <lobatto/solvers/conjugate_gradients.h>

namespace lobatto::internal::fekete
{
  /// What FeketeSolver needs of a discrete problem, and what all of those share.
  class System : public QuadratureSystem
  {
  public:
    using QuadratureSystem::solve;

    /// Solves for the current data.
    virtual Result
    solve(const Settings &settings) = 0;

  protected:
    /// What the last assembly has seen.
    virtual const OperatorSummary &
    summary() const = 0;

    /// Runs work that may find the operator indefinite, and then says why it is.
    void
    refuse_if_indefinite(const std::function<void()> &work) const;

    /// A negative term may or may not make the problem indefinite. If there is one, a solve with a
    /// random right-hand side decides, and throws IndefiniteOperator.
    void
    probe_if_in_doubt(const LinearSystem            &system,
                      const std::function<Vector()> &random_values,
                      const Settings                &settings) const;
  };
} // namespace lobatto::internal::fekete
