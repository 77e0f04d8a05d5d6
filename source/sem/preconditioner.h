// The choice of the low-order operator, and of the solver that inverts it.
#pragma once

#include <lobatto/sem/sem_solver.h>
#include <lobatto/solvers/null_space.h>

#include "operator.h"

namespace lobatto::internal::sem
{
  /// The pieces of the domain on which an operator has the constants in its null space.
  struct Floating
  {
    /// Collective.
    Floating(const Operator &matrix, const WeakForm &form);

    FloatingCells cells;
    NullSpace     null_space;
  };

  struct LowOrderSolver
  {
    /// It is null without a preconditioner.
    std::unique_ptr<SparseSolver> solver;
    std::string                   name;
  };

  bool
  asks_for_tensor_multigrid(const SemOptions &options);

  /// Collective. Throws IndefiniteOperator if a factorisation shows it.
  LowOrderSolver
  make_preconditioner(const Operator &matrix, WeakForm form, const SemOptions &options);
} // namespace lobatto::internal::sem
