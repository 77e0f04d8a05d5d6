// The data of a problem as vectors over the local nodes. All functions are collective.
#pragma once

#include <lobatto/problem/solver.h>

#include "space.h"

namespace lobatto::internal::sem
{
  /// The local nodes on Dirichlet faces of any rank, in increasing order.
  std::vector<std::uint32_t>
  find_fixed_nodes(const Space &space, const std::vector<BoundaryCondition> &conditions);

  /// Zero at free nodes. Where conditions meet, the mean over the faces there.
  Array
  dirichlet_values(const Space                          &space,
                   const std::vector<BoundaryCondition> &conditions,
                   double                                time);

  /// ∫ f v + ∮ g v, with the load's history added to f.
  Array
  integrate_loads(const Space &space, const Problem &problem, const Load &load);
} // namespace lobatto::internal::sem
