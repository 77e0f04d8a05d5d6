// The unknowns on vertices, edges and faces, which remain once the cells are condensed. An entity
// has the least degree of its cells, and holds its modes component by component.
//
// A *skeleton vector* has this rank's unknowns, its ghosts, and one spare entry that stays zero.
// Spare lanes, and modes that an entity of lower degree lacks, point at that entry.
#pragma once

#include <lobatto/grid/dof_map.h>
#include <lobatto/physics/system_form.h>

#include "space.h"

namespace lobatto::internal::simplices
{
  /// Numbers the entities of the owned cells by a deal.II DoFHandler, and joins periodic ones. The
  /// triangulation is made at once, and the numbers when the result is called. Both are collective.
  std::function<EntityNumbers()>
  prepare_numbering(const SimplexMesh &mesh);

  class Skeleton
  {
  public:
    /// None of the unknowns is fixed yet. Collective.
    Skeleton(const Space &space_, EntityNumbers entities_);

    /// Collective.
    void
    fix_dirichlet_unknowns(const SystemForm &form);

    /// The local index of an entity of a cell, whose vertices count in the shared order.
    unsigned int
    entity_index(std::size_t cell, Entity entity) const;

    /// The number of modes that each component has on an entity, by its local index.
    unsigned int
    modes_on(const unsigned int index) const
    {
      return dofs.n_dofs[index] / space.n_components;
    }

    /// The unknowns of the skeleton functions of a batch, in the order of a cell vector.
    std::span<const unsigned int>
    unknowns_of(const Batch &batch) const
    {
      const std::size_t number = space.number_of(batch);
      return {&unknowns[starts[number]], starts[number + 1] - starts[number]};
    }

    /// The unknown of one skeleton function of a cell.
    unsigned int
    unknown(std::size_t cell, unsigned int component, unsigned int function) const;

    /// Gives all copies of an entry the sum of their values. Collective.
    void
    sum_over_ranks(std::span<double> vector) const;

    /// Sets the owned Dirichlet entries and the spare one to zero.
    void
    clear_fixed(std::span<double> vector) const;

    std::size_t
    vector_size() const
    {
      return spare + 1;
    }

    /// The number of all unknowns on all ranks, those inside the cells included. Collective.
    std::uint64_t
    count_all_unknowns() const;

    const Space  &space;
    EntityNumbers entities;

    /// The degree of each entity, by its local index.
    std::vector<unsigned int> degrees;

    DofMap           dofs;
    const Partition &partition;
    unsigned int     spare;

    /// For each entry of a vector, whether it is the spare one or Dirichlet data fixes it.
    std::vector<bool> is_fixed;

  private:
    simd::Vector<unsigned int> unknowns;
    std::vector<std::size_t>   starts;
    std::vector<unsigned int>  owned_fixed;
  };
} // namespace lobatto::internal::simplices
