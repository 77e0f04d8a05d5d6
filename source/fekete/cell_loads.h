#pragma once

#include <lobatto/problem/solver.h>

#include "discretisation.h"

namespace lobatto::internal::fekete
{
  /// The integrals of the source, the history and the Neumann and Robin data against the CellBasis
  /// of each owned cell, batched. Collective.
  batched::Array
  integrate_loads(const Discretisation &space, const Problem &problem, const Load &load);
} // namespace lobatto::internal::fekete
