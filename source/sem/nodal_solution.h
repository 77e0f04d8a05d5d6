#pragma once

#include <lobatto/analysis/flux_balance.h>

#include "space.h"

namespace lobatto::internal::sem
{
  /// A function by its values at the local nodes, ghosts included.
  class NodalSolution : public DiscreteSolution
  {
  public:
    NodalSolution(std::shared_ptr<const Space> given_space, Array given_values);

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
    Array                        values;
  };
} // namespace lobatto::internal::sem
