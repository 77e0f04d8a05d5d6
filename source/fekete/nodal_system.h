// The system of all Fekete nodes, kept cell by cell. A cell's nodes are in the order of
// fekete_points(); a vector holds the interiors of the owned cells, and then one of the Skeleton.
#pragma once

#include <lobatto/solvers/sparse_solver.h>

#include "cell_matrices.h"
#include "skeleton.h"

namespace lobatto::internal::fekete
{
  class NodalSystem
  {
  public:
    /// Without matrices yet.
    NodalSystem(const Skeleton &given, std::vector<Point> given_nodes);

    /// Collective.
    void
    assemble(CellMatrices &cell_matrices);

    /// out = A in, with zeros in the rows of Dirichlet nodes.
    void
    apply(std::span<double> in, std::span<double> out) const;

    /// A, with the identity in the rows and columns of Dirichlet nodes. Collective.
    SymmetricMatrix
    matrix() const;

    /// The values at the nodes of a cell. The interior of a ghost counts as zero.
    void
    gather(std::size_t cell, std::span<const double> vector, std::span<double> local) const;

    /// Sums the vectors that `compute(cell, local)` gives for the owned cells, with zeros at the
    /// Dirichlet nodes. Collective.
    void
    sum_over_cells(const std::function<void(std::size_t, std::span<double>)> &compute,
                   std::span<double>                                          out) const;

    std::span<double>
    on_skeleton(const std::span<double> vector) const
    {
      return vector.subspan(skeleton_start);
    }

    const Skeleton       &skeleton;
    const Discretisation &space;
    std::vector<Point>    nodes;

    /// Column i is the Lagrange polynomial of node i in the CellBasis.
    Matrix to_modes;

    std::size_t skeleton_start;
    std::size_t n_owned;
    std::size_t vector_size;

    /// There is one for each owned cell and each ghost.
    std::vector<Matrix> matrices;
  };
} // namespace lobatto::internal::fekete
