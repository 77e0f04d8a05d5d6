// The residuals of the flux balance, from the coefficients. On a box the test functions are the
// multilinear ones of its corners. A round shape has only Dirichlet sides, and takes the constant.
#pragma once

#include <lobatto/analysis/flux_balance.h>
#include <lobatto/spectral/poisson.h>

namespace lobatto::spectral::internal
{
  /// Returns the residuals of all test functions as `other_shares`, and lists no cells.
  lobatto::internal::BoundaryResiduals
  series_residuals(const Space &space, const Operator &op, const Tensor &source, const Tensor &u);
} // namespace lobatto::spectral::internal
