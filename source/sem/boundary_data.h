// The boundary data of a problem at the local nodes. All functions are collective.
#pragma once

#include <lobatto/physics/weak_form.h>

#include "space.h"

namespace lobatto::internal::sem
{
  /// The local nodes on Dirichlet faces of any rank, in increasing order.
  std::vector<std::uint32_t>
  find_fixed_nodes(const Space &space, const WeakForm &form);

  /// The data at the fixed nodes, and zero at the free ones.
  Array
  dirichlet_values(const Space &space, const WeakForm &form, double time);

  /// Adds this rank's share of ∮ g v.
  void
  add_boundary_loads(const Space &space, const WeakForm &form, double time, Array &loads);

  /// For each local node, whether it is a vertex of a boundary face of any rank.
  std::vector<bool>
  find_boundary_vertices(const Space &space);
} // namespace lobatto::internal::sem
