// Right-hand sides: the integrals of the data against each function of the owned cells. All
// functions are collective.
#pragma once

#include <lobatto/analysis/quadrature_system.h>

#include "skeleton.h"

namespace lobatto::internal::hps
{
  enum class Rule
  {
    usual,

    /// This has about twice as many points along each direction, and takes no function.
    fine
  };

  /// The loads of an integrand, which gets the values of a function of the space unless that is
  /// empty.
  Coefficients
  integrate(const Space                       &space,
            const Coefficients                &function,
            const QuadratureSystem::Integrand &integrand,
            Rule                               rule = Rule::usual);

  Coefficients
  integrate_sources(const Space &space, const WeakForm &form, double time, Rule rule = Rule::usual);

  /// The mass matrix times a function of the space.
  Coefficients
  multiply_by_mass(const Space &space, const Coefficients &function);

  /// The L2 norm of a function, given also its product with the mass matrix.
  double
  norm_of(const Space &space, const Coefficients &function, const Coefficients &loads);

  /// Adds Neumann and Robin data, and puts Dirichlet values in place of the loads that they fix.
  void
  apply_boundary_data(const Space    &space,
                      const Skeleton &skeleton,
                      const WeakForm &form,
                      double          time,
                      Coefficients   &loads);
} // namespace lobatto::internal::hps
