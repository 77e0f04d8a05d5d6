// Static condensation: with I a cell's bubbles and B its boundary nodes, the Schur complements
//
//   S = A_BB - A_BI A_II⁻¹ A_IB
//
// of the cells sum to the operator on the skeleton. They are kept cell by cell.
#pragma once

#include <lobatto/solvers/sparse_solver.h>

#include "cell_matrices.h"
#include "skeleton.h"

namespace lobatto::internal::fekete
{
  class CondensedSystem
  {
  public:
    /// Ghost cells are condensed too, so that preconditioners need not communicate to get them.
    /// Collective; throws IndefiniteOperator if a cell's interior is.
    CondensedSystem(const Skeleton &given, CellMatrices &cell_matrices);

    /// out = S in, with zeros in the rows of Dirichlet nodes.
    void
    apply(std::span<double> in, std::span<double> out) const;

    /// Eliminates the bubbles from the loads in place, and returns the right-hand side.
    batched::Array
    condense(batched::Array &loads) const;

    /// The coefficients of the cells, from condensed loads and the values on the skeleton.
    batched::Array
    recover(const batched::Array &loads, std::span<double> values) const;

    /// S, with the identity in the rows and columns of Dirichlet nodes.
    SymmetricMatrix
    matrix() const;

    /// S on the functions that are linear along each edge, with a row for each vertex.
    SymmetricMatrix
    coarse_matrix() const;

    /// Entry (i, j) of a cell's S is `schur_complement(cell)[packed_index(i, j) * lanes]`.
    const double *
    schur_complement(const std::size_t cell) const
    {
      return &schur_complements[space.offset(cell, batched::packed_size(space.basis.n_boundary))];
    }

    const Skeleton       &skeleton;
    const Discretisation &space;

  private:
    void
    store(std::size_t batch, const double *eliminated, batched::Array &work);

    SymmetricMatrix
    assemble(
      const batched::Array                                                &blocks,
      unsigned int                                                         size,
      std::size_t                                                          n_owned,
      const std::function<unsigned int(std::size_t cell, unsigned int k)> &global_index) const;

    batched::Profile profile;
    batched::Array   factors;
    batched::Array   schur_complements;
    batched::Array   coarse_blocks;
  };
} // namespace lobatto::internal::fekete
