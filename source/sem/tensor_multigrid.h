// A symmetric V-cycle for the finite difference operator on a tensor grid: red-black Gauss-Seidel
// on the grids of GridOperator, in single precision where that is safe, and a sparse solver on the
// last one.
#pragma once

#include "grid_operator.h"

namespace lobatto::internal::sem
{
  /// Collective.
  std::unique_ptr<SparseSolver>
  make_tensor_multigrid(GridOperator grid);
} // namespace lobatto::internal::sem
