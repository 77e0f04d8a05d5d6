// Global sparse matrices, with the unknowns numbered element by element over the ranks.
#pragma once

#include <lobatto/ldg/sparse_operators.h>
#include <lobatto/solvers/sparse_solver.h>

#include "agglomerate.h"
#include "level_assembly.h"

namespace lobatto::ldg::internal
{
  /// The operator, made definite: one unknown of each floating piece is held by a spring, and so is
  /// each that stands for no function. Collective.
  SymmetricMatrix
  assemble_definite(const LevelAssembly &assembly);

  /// In the frames of the forest, and without the interpolation. Collective.
  LevelOperators
  assemble_operators(const LevelMesh &mesh);

  /// Collective.
  SparseMatrix
  assemble_interpolation(const LevelMesh &fine, const Agglomeration &coarse);
} // namespace lobatto::ldg::internal
