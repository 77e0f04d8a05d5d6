// The residuals of the flux balance, from LDG's numerical fluxes. The test function of an element
// is its constant, on which only the fluxes along its links act.
#pragma once

#include "boundary_loads.h"

namespace lobatto::ldg::internal
{
  /// Lists the tensor cells on the boundary, and all parts of general elements. Collective.
  BoundaryResiduals
  element_tests(const System &system);

  /// Adds what leaves each element through its links, for the unknowns x of the layout. Collective.
  void
  add_link_fluxes(System                 &system,
                  const BoundaryLoads    &boundary_loads,
                  const WeakForm         &form,
                  std::span<const double> x,
                  BoundaryResiduals      &residuals);
} // namespace lobatto::ldg::internal
