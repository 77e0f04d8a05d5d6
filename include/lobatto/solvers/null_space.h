// Singular problems. A connected piece of the domain *floats* if it has no Dirichlet side, Robin
// term or reaction. Its constants are then in the null space, the data must satisfy
//
//   ∫ f + ∮ n·A grad u = 0
//
// on it, and the solution of zero mean is returned. Floating pieces are numbered from zero.
#pragma once

#include <lobatto/grid/floating_pieces.h>
#include <lobatto/problem/problem.h>
#include <lobatto/problem/solution.h>
#include <lobatto/solvers/sparse_solver.h>

namespace lobatto
{
  /// The null space of a matrix. All members are collective.
  struct NullSpace
  {
    MPI_Comm     communicator = MPI_COMM_WORLD;
    unsigned int n_pieces     = 0;

    /// For each owned unknown, the piece in whose null vector it is one, or `anchored`.
    std::vector<unsigned int> pieces;

    /// Removes the mean of each piece's entries.
    void
    project(std::span<double> vector) const;

    /// Makes the matrix, whose rows are these unknowns, definite by doubling one diagonal entry in
    /// each piece.
    void
    pin(SymmetricMatrix &matrix) const;
  };

  /// The floating pieces on the cells of a solution. All members are collective.
  struct FloatingCells
  {
    unsigned int n_pieces = 0;

    /// For each cell of this rank, its piece or `anchored`.
    std::vector<unsigned int> pieces;

    /// Refuses data whose defect exceeds both a millionth of its size and the uncertainty of the
    /// quadrature. Uses only the geometry of `cells`.
    void
    require_compatible_data(const Problem &problem, const Solution &cells, double time) const;

    std::vector<double>
    means(const Solution &solution) const;
  };
} // namespace lobatto
