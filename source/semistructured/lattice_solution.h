#pragma once

#include <lobatto/analysis/flux_balance.h>

#include "nodal_values.h"

namespace lobatto::internal::semistructured
{
  /// One component on the cells of any level. On those of a coarser one the values at given points
  /// are still those of the finest.
  class LatticeSolution : public DiscreteSolution
  {
  public:
    /// The cells have `intervals` along each coarse edge. Files show a level with `file_intervals`,
    /// or without them these cells.
    LatticeSolution(std::shared_ptr<const NodalValues> values,
                    const int                          intervals,
                    const std::optional<int>           file_intervals = {},
                    const unsigned int                 index          = 0)
      : nodal(std::move(values))
      , component(index)
      , n(intervals)
      , n_for_files(file_intervals)
    {
    }

    unsigned int
    dimension() const override
    {
      return 2;
    }

    MPI_Comm
    communicator() const override
    {
      return nodal->patches->communicator;
    }

    std::size_t
    n_cells() const override
    {
      return nodal->patches->own.size() * n * n;
    }

    SolutionCell
    cell(std::size_t index) const override;

    CellEvaluator
    evaluator(CellShape shape, const ReferencePoints &points, Sampled sampled) const override;

    std::vector<std::shared_ptr<const Solution>>
    further_components() const override;

    std::shared_ptr<const Solution>
    for_files() const override;

    std::shared_ptr<const NodalValues> nodal;

    /// Whether all cells are the straight triangles that the method integrates over.
    bool is_polygonal = false;

  protected:
    unsigned int component;

  private:
    unsigned int
    degree() const;

    /// Whether the cells of curved patches are straight but for their faces on the boundary.
    bool
    straightens() const;

    int                n;
    std::optional<int> n_for_files;
  };

  /// As the constructor, but the solution also knows its integral if the values do.
  std::shared_ptr<LatticeSolution>
  make_solution(const std::shared_ptr<const NodalValues> &values,
                int                                       intervals,
                std::optional<int>                        file_intervals,
                unsigned int                              component = 0);
} // namespace lobatto::internal::semistructured
