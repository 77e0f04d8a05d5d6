#pragma once

#include <lobatto/problem/solution.h>

#include "patches.h"

namespace lobatto::internal::semistructured
{
  /// The finest level's values of all components.
  struct NodalValues
  {
    /// At a node of the patch as it is with vertex `turns` of the mesh's cell first.
    double
    at(std::size_t patch, unsigned int component, unsigned int turns, Node node) const
    {
      for (unsigned int own = patches->own[patch].turns; turns != own; turns = (turns + 1) % 3)
        node = {node.j, lattice.n - node.i - node.j};
      return values[(patch * patches->m + component) * lattice.size + lattice.index(node)];
    }

    std::shared_ptr<const Patches> patches;
    Lattice                        lattice;
    Vector                         values;
  };

  /// One component on the cells of any level. On those of a coarser one the values at given points
  /// are still those of the finest.
  class LatticeSolution : public Solution
  {
  public:
    /// The cells have `intervals` along each coarse edge, and those for files `file_intervals`.
    LatticeSolution(std::shared_ptr<const NodalValues> values,
                    const int                          intervals,
                    const int                          file_intervals,
                    const unsigned int                 index = 0)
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

  private:
    int          n;
    int          n_for_files;
    unsigned int component;
  };
} // namespace lobatto::internal::semistructured
