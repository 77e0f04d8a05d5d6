// The condensed operator on some of the skeleton's unknowns, assembled and given to a sparse
// solver. On the vertices this is the coarse solver, and on all unknowns the direct one.
#pragma once

#include <lobatto/solvers/null_space.h>

#include "condensed_operator.h"

namespace lobatto::internal::simplices
{
  class SubspaceSolver
  {
  public:
    /// Collective; throws IndefiniteOperator if a factorisation shows that.
    /// @param is_chosen By the local index of an entity, whether its free unknowns belong to the
    ///   subspace. Only the owner of the entity is asked.
    /// @param null_space That of the whole operator.
    SubspaceSolver(const CondensedOperator                 &condensed,
                   const std::function<bool(unsigned int)> &is_chosen,
                   const NullSpace                         &null_space,
                   SparseSolver::Kind                       kind);

    /// Adds the solution for a residual to the owned entries of a correction. Collective.
    void
    add_correction(std::span<const double> residual, std::span<double> correction) const;

  private:
    /// The owned unknown of each row.
    std::vector<unsigned int> unknowns;

    /// This is null if the subspace is empty on all ranks.
    std::unique_ptr<SparseSolver> solver;

    mutable std::vector<double> work;
  };

  /// About what a factorisation on the whole skeleton of that many cells takes.
  double
  factorisation_bytes(unsigned int dimension, double cells, double degree);
} // namespace lobatto::internal::simplices
