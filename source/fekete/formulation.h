// The linear system that a solver iterates on: the condensed one, or that of all nodes.
#pragma once

#include <lobatto/fekete/fekete_solver.h>
#include <lobatto/solvers/conjugate_gradients.h>

#include "cell_matrices.h"
#include "floating.h"

namespace lobatto::internal::fekete
{
  /// Whether the solver iterates on all nodes, and not on the condensed system.
  inline bool
  is_nodal(const FeketeOptions::Solver solver)
  {
    return solver == FeketeOptions::Solver::cg || solver == FeketeOptions::Solver::p_multigrid;
  }

  /// What set-up has made before it chooses a solver.
  struct AssemblyData
  {
    const FeketeOptions &options;
    const EntityNumbers &entities;
    const Skeleton      &skeleton;
    CellMatrices        &cell_matrices;
  };

  /// A vector holds `n_interior` unknowns for each owned cell, and then one of the Skeleton.
  class Formulation
  {
  public:
    virtual ~Formulation() = default;

    /// From the loads in the CellBasis, which it may change for recover().
    virtual batched::Array
    right_hand_side(batched::Array &loads) const = 0;

    /// The coefficients in the CellBasis.
    virtual batched::Array
    recover(const batched::Array &loads, std::span<double> unknowns) const = 0;

    /// Adds to `result.notes` as it sees fit.
    virtual void
    iterate(std::span<double>       unknowns,
            std::span<const double> rhs,
            const Settings         &settings,
            Result                 &result) = 0;

    unsigned int n_interior = 0;
    LinearSystem system;
    Floating     floating;
  };

  /// What the sparse factorisation of the condensed system takes, fitted to runs on the square.
  double
  factorisation_bytes(double cells, double degree);

  /// Both are collective, and throw IndefiniteOperator when a factorisation shows it.
  std::unique_ptr<Formulation>
  make_condensed_formulation(const AssemblyData &assembly);

  std::unique_ptr<Formulation>
  make_nodal_formulation(const AssemblyData &assembly);

  /// An object with a member `apply(in, out)` as an operator that keeps it alive.
  template <typename T>
  LinearSystem::Operator
  as_operator(std::shared_ptr<T> object)
  {
    return [object = std::move(object)](const std::span<double> in, const std::span<double> out) {
      object->apply(in, out);
    };
  }
} // namespace lobatto::internal::fekete
