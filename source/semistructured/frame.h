// Relaxes the frame, the coarse vertices with the edges that are lines themselves, as one block.
// Each edge is eliminated, and every rank solves what is left on the vertices. So lines continue
// through vertices too, and on the coarsest level, which has nothing else, this is an exact solve.
#pragma once

#include <lobatto/solvers/sparse_solver.h>

#include "elimination.h"
#include "level.h"

namespace lobatto::internal::semistructured
{
  class Frame
  {
  public:
    /// `pinned` has a vertex of each floating piece. Throws IndefiniteOperator. Collective.
    Frame(Level &given, const std::vector<unsigned int> &pinned);

    void
    relax(double *u, const double *f);

  private:
    using Entries = std::vector<SymmetricMatrix::Entry>;

    bool
    includes(const Edge &edge) const
    {
      return edge.framed || level.lattice.n == 1;
    }

    /// For each node its diagonal block, and then its coupling to the next node of the edge.
    Skeleton
    blocks() const;

    void
    add_corner_terms(std::size_t patch, Skeleton &sums) const;

    bool
    factorise_edges(Skeleton &sums, Entries &entries);

    /// Leaves out fixed components, and for a diagonal block its upper triangle.
    void
    add_block(unsigned int row, unsigned int column, In block, Entries &entries) const;

    void
    collect_residual(const double *u, const double *f);

    void
    solve();

    Level       &level;
    unsigned int m;

    /// The edges of the frame at this rank's patches, and the factors of each.
    std::vector<unsigned int> edges;
    std::vector<double>       factors;

    /// Null if all vertices are fixed.
    std::unique_ptr<SparseSolver> vertex_solver;
  };
} // namespace lobatto::internal::semistructured
