// The additive Schwarz preconditioner on the skeleton with an exact solve on each *star*, a vertex
// with the edges at it, and a coarse solve on the functions that are linear along edges. Its
// condition number is bounded in both the degree and the mesh size (Schöberl, Melenk, Pechstein and
// Zaglmayr, IMA J. Numer. Anal. 28, 2008).
#pragma once

#include <lobatto/solvers/null_space.h>

#include "condensed_system.h"

namespace lobatto::internal::fekete
{
  class VertexStarPreconditioner
  {
  public:
    /// Collective; throws IndefiniteOperator if a star or the coarse problem is.
    VertexStarPreconditioner(const CondensedSystem &system, NullSpace null_space);

    void
    apply(std::span<double> in, std::span<double> out) const;

    /// The stars with one number of edges and vertices, batched. With the edges in turn around the
    /// vertex and the vertex last, their factors are block bidiagonal but for the last rows.
    struct Family
    {
      batched::Profile           profile;
      std::size_t                n_batches = 0;
      simd::Vector<unsigned int> nodes;
      simd::Vector<float>        factors;
    };

  private:
    void
    solve_coarse(std::span<const double> in, std::span<double> out) const;

    const Skeleton     &skeleton;
    std::vector<Family> families;

    /// The edges, with ends that index `coarse_vector`. Its last entry stands for the vertices that
    /// are fixed or another rank's.
    std::vector<Skeleton::Edge>   coarse_edges;
    std::unique_ptr<SparseSolver> coarse_solver;
    mutable std::vector<double>   coarse_vector;
  };
} // namespace lobatto::internal::fekete
