#pragma once

#include <lobatto/analysis/flux_balance.h>

#include "fine_mesh.h"

namespace lobatto::ldg::internal
{
  /// Its cells are the parts of a fine mesh.
  class LDGSolution : public DiscreteSolution
  {
  public:
    /// @param its_values For each part in turn: the values at its Gauss points in the frame of the
    ///   forest or, if it is cut, the Legendre coefficients on its box. The unknowns of this
    ///   rank's general elements follow. It may be empty if only the geometry is sampled.
    LDGSolution(std::shared_ptr<const Parts> its_parts, simd::Vector<double> its_values);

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

    /// Adds a constant on one cell.
    void
    shift(std::size_t index, double constant);

    std::shared_ptr<const Parts> parts;
    simd::Vector<double>         values;
  };
} // namespace lobatto::ldg::internal
