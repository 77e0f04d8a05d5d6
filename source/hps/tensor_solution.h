#pragma once

#include <lobatto/analysis/flux_balance.h>

#include "space.h"

namespace lobatto::internal::hps
{
  /// A polynomial in r and s on each cell; on a triangle that is a rational function of x and y.
  class TensorSolution : public DiscreteSolution
  {
  public:
    TensorSolution(std::shared_ptr<const Space> cells, Coefficients values);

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

    std::shared_ptr<const Space> space;
    Coefficients                 coefficients;
  };
} // namespace lobatto::internal::hps
