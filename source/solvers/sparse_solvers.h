#pragma once

#include <lobatto/solvers/sparse_solver.h>

namespace lobatto::internal
{
  /// Every rank factorises the whole matrix with CHOLMOD.
  std::unique_ptr<SparseSolver>
  make_redundant_cholesky(SymmetricMatrix matrix);

  /// The ranks share one factorisation. The matrix must have at least one row.
  std::unique_ptr<SparseSolver>
  make_mumps(SymmetricMatrix matrix);

  std::unique_ptr<SparseSolver>
  make_algebraic_multigrid(SymmetricMatrix matrix);

  std::unique_ptr<SparseSolver>
  make_classical_multigrid(SymmetricMatrix matrix);
} // namespace lobatto::internal
