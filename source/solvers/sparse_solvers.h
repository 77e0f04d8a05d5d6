#pragma once

#include <lobatto/solvers/sparse_solver.h>

namespace lobatto::internal
{
  std::unique_ptr<SparseSolver>
  make_distributed_cholesky(SymmetricMatrix matrix);

  std::unique_ptr<SparseSolver>
  make_algebraic_multigrid(SymmetricMatrix matrix);

  std::unique_ptr<SparseSolver>
  make_classical_multigrid(SymmetricMatrix matrix);
} // namespace lobatto::internal
