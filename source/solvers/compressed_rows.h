#pragma once

#include <lobatto/solvers/sparse_solver.h>

namespace lobatto::internal
{
  /// Both triangles of this rank's rows, one row after another, with global column indices.
  struct CompressedRows
  {
    /// Collective.
    explicit CompressedRows(SymmetricMatrix matrix);

    std::vector<int>    lengths;
    std::vector<int>    columns;
    std::vector<double> values;
  };
} // namespace lobatto::internal
