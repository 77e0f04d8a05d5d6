#pragma once

#include <lobatto/analysis/flux_balance.h>

#include "discretisation.h"

namespace lobatto::internal::fekete
{
  class ModalSolution : public DiscreteSolution
  {
  public:
    ModalSolution(std::shared_ptr<const Discretisation> given_space,
                  batched::Array                        given_coefficients);

    unsigned int
    dimension() const override;

    MPI_Comm
    communicator() const override;

    std::size_t
    n_cells() const override;

    SolutionCell
    cell(std::size_t index) const override;

    CellEvaluator
    evaluator(CellShape shape, const ReferencePoints &points, Sampled sampled) const override;

    void
    add_constant(std::size_t index, double constant);

    std::shared_ptr<const Discretisation> space;

    /// In the CellBasis, batched. May be empty if only the geometry is sampled.
    batched::Array coefficients;
  };
} // namespace lobatto::internal::fekete
