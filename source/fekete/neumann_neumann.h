// The preconditioners of Pasquetti, Rapetti, Pavarino and Zampieri, with each cell a subdomain:
//
//   N = Σ D S⁻¹ D    and    B = C + (I - C S) N (I - S C),    C = Rᵀ (R S Rᵀ)⁺ R.
//
// The weights D of the cells at a node sum to one, and the rows of R are the cells' weights. Here
// they follow each cell's mean diffusion, which gives the paper's 1/multiplicity if it is constant.
#pragma once

#include "condensed_system.h"

namespace lobatto::internal::fekete
{
  class NeumannNeumann
  {
  public:
    /// Collective.
    NeumannNeumann(const CondensedSystem &system, const WeakForm &form);

    void
    apply(std::span<double> in, std::span<double> out) const;

    /// The weight of an owned or ghost cell at a node of an owned cell; zero if the node is fixed.
    double
    weight(const std::size_t cell, const unsigned int node) const
    {
      return stiffnesses[cell] * inverse_sums[node];
    }

  private:
    void
    find_weights(const WeakForm &form);

    const Skeleton     &skeleton;
    std::vector<double> stiffnesses;
    std::vector<double> inverse_sums;
    batched::Array      inverses;
  };

  class Balancing
  {
  public:
    /// Collective.
    Balancing(const CondensedSystem &given, const WeakForm &form);

    void
    apply(std::span<double> in, std::span<double> out) const;

  private:
    SymmetricMatrix
    coarse_matrix() const;

    /// out = C in.
    void
    solve_coarse(std::span<double> in, std::span<double> out) const;

    const CondensedSystem        &system;
    NeumannNeumann                local;
    std::unique_ptr<SparseSolver> coarse_solver;

    mutable std::vector<double> coarse_vector;
    mutable std::vector<double> work;
    mutable std::vector<double> correction;
  };
} // namespace lobatto::internal::fekete
