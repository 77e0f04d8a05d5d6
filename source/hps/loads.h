// Right-hand sides: the integrals of the data against each function of the owned cells. Bad
// data throws an InputError, on this rank alone.
#pragma once

#include "skeleton.h"

namespace lobatto::internal::hps
{
  enum class Rule
  {
    usual,

    /// With about twice as many points along each direction, for sources alone.
    fine
  };

  /// Of the sources plus a function of the space. Either may be empty.
  Coefficients
  integrate_sources(const Space                 &space,
                    const std::vector<Equation> &equations,
                    double                       time,
                    const Coefficients          &function,
                    Rule                         rule = Rule::usual);

  /// The mass matrix times a function of the space.
  inline Coefficients
  integrate(const Space &space, const Coefficients &function)
  {
    return integrate_sources(space, {}, 0, function);
  }

  /// The L2 norm of a function, given also what integrate() makes of it. Collective.
  double
  norm_of(const Space &space, const Coefficients &function, const Coefficients &loads);

  /// Adds Neumann and Robin data, and puts Dirichlet values in place of the loads that they fix.
  void
  apply_boundary_data(const Space                          &space,
                      const Skeleton                       &skeleton,
                      const std::vector<BoundaryCondition> &conditions,
                      double                                time,
                      Coefficients                         &loads);
} // namespace lobatto::internal::hps
