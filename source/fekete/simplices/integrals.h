// Integrals against the basis, one component at a time. None of these functions communicates, and
// all refuse bad data on this rank alone.
#pragma once

#include <lobatto/analysis/quadrature_system.h>

#include "simplex_solution.h"

namespace lobatto::internal::simplices
{
  /// Sets one component of a cell vector to the loads of an integrand.
  /// @param function A solution on this space whose values the integrand gets, or null.
  void
  integrate_cells(const Space                       &space,
                  unsigned int                       component,
                  const SimplexSolution             *function,
                  const QuadratureSystem::Integrand &integrand,
                  std::span<double>                  loads);

  /// Adds the integrals of the Neumann and Robin data to one component of a cell vector.
  void
  add_boundary_loads(const Space      &space,
                     unsigned int      component,
                     const WeakForm   &form,
                     double            time,
                     std::span<double> loads);
} // namespace lobatto::internal::simplices
