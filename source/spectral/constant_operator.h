#pragma once

#include <lobatto/spectral/poisson.h>

namespace lobatto::spectral::internal
{
  /// The operator of a problem on the shape of that space. Refuses one that Poisson cannot solve.
  Operator
  constant_operator(const Problem &problem, const Space &space);

  /// Whether constants are in its null space.
  bool
  is_singular(const Operator &op, const Space &space);
} // namespace lobatto::spectral::internal
