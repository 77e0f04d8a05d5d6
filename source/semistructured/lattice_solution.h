#pragma once

#include <lobatto/problem/solution.h>

#include "patches.h"

namespace lobatto::internal::semistructured
{
  /// The finest level's values of all components.
  struct NodalValues
  {
    const double *
    of(const std::size_t patch, const unsigned int component) const
    {
      return &values[(patch * patches->m + component) * lattice.size];
    }

    /// Adds a multiple of them to the lattice of a patch that has vertex `turns` of the mesh's cell
    /// first. That is another vertex if the diffusion has changed in time.
    void
    add_to(std::size_t  patch,
           unsigned int component,
           unsigned int turns,
           double       factor,
           double      *sum) const;

    /// Fills `integrals`. Collective.
    void
    integrate();

    std::shared_ptr<const Patches> patches;
    Lattice                        lattice;
    Vector                         values;

    /// Of each component. They are needed only where a coarser level stands in for the finest.
    std::vector<double> integrals;
  };

  /// One component on the cells of any level. On those of a coarser one the values at given points
  /// are still those of the finest.
  class LatticeSolution : public Solution
  {
  public:
    /// The cells have `intervals` along each coarse edge. Files show a level with `file_intervals`,
    /// or without them these cells.
    LatticeSolution(std::shared_ptr<const NodalValues> values,
                    const int                          intervals,
                    const std::optional<int>           file_intervals = {},
                    const unsigned int                 index          = 0)
      : nodal(std::move(values))
      , n(intervals)
      , n_for_files(file_intervals)
      , component(index)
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

  protected:
    int                n;
    std::optional<int> n_for_files;
    unsigned int       component;
  };

  /// As the constructor, but the solution also knows its integral if the values do.
  std::shared_ptr<const Solution>
  make_solution(const std::shared_ptr<const NodalValues> &values,
                int                                       intervals,
                std::optional<int>                        file_intervals,
                unsigned int                              component = 0);
} // namespace lobatto::internal::semistructured
