#pragma once

#include <lobatto/analysis/flux_balance.h>

#include "space.h"

namespace lobatto::internal::simplices
{
  /// One component of a cell vector of coefficients.
  class SimplexSolution : public DiscreteSolution
  {
  public:
    SimplexSolution(std::shared_ptr<const Space> space_,
                    batched::Array               coefficients_,
                    unsigned int                 component_ = 0);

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

    std::shared_ptr<const Space> space;

    /// These may be empty if only the geometry is sampled.
    batched::Array coefficients;
    unsigned int   component;
  };
} // namespace lobatto::internal::simplices
