// The trace of a cell is a sum over all its nodes, so the rounding errors of a huge Robin term
// would swamp the diffusion. Such a condition, n·A grad u + α u = g, is scaled down to one that
// holds u to g / α just as well.
#pragma once

namespace lobatto::ldg::internal
{
  /// The largest α h / A. Here the rounding errors, and the change of u by the scaling, are both
  /// below 1e-8 of u.
  constexpr double most_biot_number = 3e8;

  /// The factor on α and g.
  /// @param conductance A / h, in the units of the coefficient.
  inline double
  robin_scaling(const double coefficient, const double conductance)
  {
    const double limit = most_biot_number * conductance;
    return coefficient > limit ? limit / coefficient : 1;
  }
} // namespace lobatto::ldg::internal
