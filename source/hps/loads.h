// Right-hand sides: the integrals of the data against each function of the owned cells. Nothing
// here communicates, and bad data throws an InputError.
#pragma once

#include "skeleton.h"

namespace lobatto::internal::hps
{
  /// Of the sources plus a function of the space. Either may be empty.
  Coefficients
  integrate_sources(const Space                 &space,
                    const std::vector<Equation> &equations,
                    double                       time,
                    const Coefficients          &function);

  /// The mass matrix times a function of the space.
  inline Coefficients
  integrate(const Space &space, const Coefficients &function)
  {
    return integrate_sources(space, {}, 0, function);
  }

  /// Adds Neumann and Robin data, and puts Dirichlet values in place of the loads that they fix.
  void
  apply_boundary_data(const Space                          &space,
                      const Skeleton                       &skeleton,
                      const std::vector<BoundaryCondition> &conditions,
                      double                                time,
                      Coefficients                         &loads);
} // namespace lobatto::internal::hps
