#pragma once

#include <lobatto/problem/problem.h>

#include "geometry.h"
#include "sum_factorisation.h"

namespace lobatto::internal::fekete
{
  /// The matrices of the cells in the CellBasis, Robin terms included.
  class CellMatrices
  {
  public:
    CellMatrices(const Discretisation &given, const Problem &problem);

    /// Returns the lower triangles of a batch, in a square array stored by rows, which the caller
    /// may overwrite. Refuses bad coefficients, on this rank alone.
    double *
    assemble(std::size_t batch);

    /// For each coarse cell, whether a reaction or Robin term was met in it.
    std::vector<bool> anchors;

    /// The key of a reaction or Robin coefficient that was negative somewhere; empty if none was.
    std::string negative_key;

  private:
    void
    tabulate_reference_matrices();

    void
    assemble_constant();

    void
    assemble_variable();

    void
    add_robin_terms(std::size_t lane);

    void
    note(double coefficient, std::size_t lane, const Field &field);

    const Equation &
    equation(std::size_t lane) const;

    const Discretisation          &space;
    std::vector<Equation>          equations;
    std::vector<BoundaryCondition> conditions;
    std::vector<bool>              is_constant; ///< For each region.
    bool                           has_tensor = false;

    BatchGeometry    geometry;
    SumFactorisation integrals;

    /// For each entry of a lower triangle, the xx, xy, yy and mass integrals on the reference cell.
    std::vector<std::array<double, 4>> reference;

    batched::Array diffusion;
    batched::Array reaction;
    batched::Array matrix;
  };
} // namespace lobatto::internal::fekete
