// The trace of a cell is a sum over all its nodes, so the rounding errors of a huge Robin term
// would swamp the diffusion. Such a condition, n·A grad u + α u = g, is scaled down to one that
// holds u to g / α just as well.
#pragma once

namespace lobatto::ldg::internal
{
  /// The largest α h / A. The scaling then changes u by 1e-7 of its rise over a cell, and rounding
  /// by 1e-8 of u.
  constexpr double most_biot_number = 1e7;

  /// Beyond this, single precision may make the dense matrix of a cut cell indefinite.
  constexpr double most_biot_number_in_single = 1e4;

  /// The factor on α and g.
  /// @param conductance A / h, in the units of the coefficient.
  inline double
  robin_scaling(const double coefficient, const double conductance)
  {
    const double limit = most_biot_number * conductance;
    return coefficient > limit ? limit / coefficient : 1;
  }
} // namespace lobatto::ldg::internal
