#pragma once

#include "sum_factorisation.h"

namespace lobatto::internal::fekete
{
  /// The matrices of the cells in the CellBasis, Robin terms included.
  class CellMatrices
  {
  public:
    CellMatrices(const Discretisation &space_, WeakForm form_);

    /// Returns the lower triangles of a batch, in a square array stored by rows, which the caller
    /// may overwrite. Refuses bad coefficients, on this rank alone.
    double *
    assemble(std::size_t batch);

    /// Assembles a batch again, and subtracts its product with batched coefficients.
    void
    subtract_product(std::size_t batch, const double *coefficients, double *result);

    WeakForm        form;
    OperatorSummary summary;

  private:
    void
    tabulate_reference_matrices();

    /// Combines the reference matrices, for terms that are constant within the cells.
    void
    assemble_constant();

    void
    add_robin_terms(std::size_t cell, std::size_t lane);

    const Discretisation &space;
    SumFactorisation      integrals;

    /// For each entry of a lower triangle, its factors of G₀₀, G₁₁, G₀₁ and m.
    std::vector<std::array<double, 4>> reference;

    MappedPoints   points{MappedPoints::Layout::interleaved};
    MappedPoints   face_points;
    CellTerms      terms;
    batched::Array matrix;
  };
} // namespace lobatto::internal::fekete
