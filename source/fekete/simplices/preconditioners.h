// The preconditioners of the condensed operator. Making one is collective, and throws
// IndefiniteOperator if the operator shows itself to be that.
#pragma once

#include <lobatto/solvers/conjugate_gradients.h>

#include "subspace_solver.h"

namespace lobatto::internal::simplices
{
  /// The sum of three corrections: EntityBlocks, a solve on the linear functions, and an exact
  /// solve on all the unknowns of those cells that are too flat for the blocks.
  LinearSystem::Operator
  make_low_energy_preconditioner(const CondensedOperator &condensed,
                                 CellMatrices            &cell_matrices,
                                 const NullSpace         &null_space);

  /// A sparse factorisation of the whole operator.
  LinearSystem::Operator
  make_factorisation(const CondensedOperator &condensed, const NullSpace &null_space);
} // namespace lobatto::internal::simplices
