#include <lobatto/base/parallel.h>
#include <lobatto/mesh/triangulation.h>

#include "skeleton.h"

namespace lobatto::internal::simplices
{
  namespace
  {
    /// The entities of a triangle and of a tetrahedron in deal.II's order.
    constexpr std::array<Entity, 6>  of_triangle    = {0b1, 0b10, 0b100, 0b011, 0b110, 0b101};
    constexpr std::array<Entity, 14> of_tetrahedron = {0b1,
                                                       0b10,
                                                       0b100,
                                                       0b1000,
                                                       0b0011,
                                                       0b0110,
                                                       0b0101,
                                                       0b1001,
                                                       0b1010,
                                                       0b1100,
                                                       0b0111,
                                                       0b1011,
                                                       0b1101,
                                                       0b1110};

    /// The place in deal.II's order of each entity in the shared order: plain, and then mirrored.
    using Places = std::array<std::array<std::uint8_t, 16>, 2>;

    constexpr Places
    invert(const std::span<const Entity> entities)
    {
      Places places = {};
      for (std::size_t k = 0; k < entities.size(); ++k)
        {
          const Entity entity = entities[k];
          places[0][entity]   = k;
          places[1][(entity & 0b1001U) | (entity & 0b10U) << 1U | (entity & 0b100U) >> 1U] = k;
        }
      return places;
    }

    unsigned int
    find_entity(const SimplexMesh   &mesh,
                const EntityNumbers &numbers,
                const std::size_t    cell,
                const Entity         entity)
    {
      static constexpr std::array places = {invert(of_triangle), invert(of_tetrahedron)};
      return numbers.index(
        cell, places[mesh.coarse->dimension - 2][mesh.cells[cell].is_mirrored ? 1 : 0][entity]);
    }

    /// Two periodic faces list their vertices in the same order, and so all their entities.
    void
    join_periodic_entities(const SimplexMesh &mesh, EntityNumbers &numbers)
    {
      const Entity                      whole_face = (1U << mesh.dimension()) - 1;
      std::vector<EntityNumbers::Label> labels;
      for (std::size_t index = 0; index < mesh.n_owned; ++index)
        for (unsigned int opposite = 0; opposite <= mesh.dimension(); ++opposite)
          if (const Simplex &cell = mesh.cells[index];
              cell.periodic_pairs[opposite] != Simplex::unpaired)
            for (Entity part = 1; part <= whole_face; ++part)
              labels.push_back(
                {std::uint64_t(cell.periodic_pairs[opposite]) * whole_face + part,
                 find_entity(mesh,
                             numbers,
                             index,
                             embed(part, (2 * whole_face + 1) ^ 1U << cell.place(opposite)))});
      numbers.join(labels);
    }

    template <int dim>
    std::function<EntityNumbers()>
    prepare_numbering_in(const SimplexMesh &mesh)
    {
      return [&mesh, triangulation = make_triangulation<dim>(mesh)] {
        EntityNumbers numbers(*triangulation, EntityNumbers::Cells::owned);
        join_periodic_entities(mesh, numbers);
        return numbers;
      };
    }

    std::vector<unsigned int>
    count_unknowns(const Space                     &space,
                   const EntityNumbers             &entities,
                   const std::vector<unsigned int> &degrees)
    {
      std::vector<unsigned int> counts(degrees.size());
      for (std::size_t index = 0, dimension = space.mesh.dimension(); index < counts.size();
           ++index)
        if (entities.dimensions[index] < dimension)
          counts[index] = space.n_components * n_modes(entities.dimensions[index], degrees[index]);
      return counts;
    }
  } // namespace

  std::function<EntityNumbers()>
  prepare_numbering(const SimplexMesh &mesh)
  {
    return mesh.dimension() == 2 ? prepare_numbering_in<2>(mesh) : prepare_numbering_in<3>(mesh);
  }

  Skeleton::Skeleton(const Space &space_, EntityNumbers entities_)
    : space(space_)
    , entities(std::move(entities_))
    , degrees(entities.least_of([this](const std::size_t cell, unsigned int) {
      return space.batch_of(cell).element->basis.degree;
    }))
    , dofs(entities, count_unknowns(space, entities, degrees))
    , partition(*dofs.partition)
    , spare(partition.n_local())
    , starts(1, 0)
  {
    for (const Batch &batch : space.batches)
      starts.push_back(starts.back() +
                       lanes * space.n_components * batch.element->basis.n_skeleton);
    unknowns.assign(starts.back(), spare);
    for (std::size_t number = 0; number < space.batches.size(); ++number)
      {
        const Batch             &batch = space.batches[number];
        const HierarchicalBasis &basis = batch.element->basis;
        for (unsigned int lane = 0; lane < batch.n_cells; ++lane)
          for (const Entity entity : std::span(basis.entities).subspan(1))
            {
              const unsigned int index = entity_index(batch.first_cell + lane, entity);
              const unsigned int count = modes_on(index);
              unsigned int      *own =
                &unknowns[starts[number] + lane] + (basis.first[entity] - basis.n_interior) * lanes;
              for (unsigned int component = 0; component < space.n_components; ++component)
                for (unsigned int mode = 0; mode < count; ++mode)
                  own[(component * basis.n_skeleton + mode) * lanes] =
                    dofs.first_dofs[index] + component * count + mode;
            }
      }
  }

  void
  Skeleton::fix_dirichlet_unknowns(const SystemForm &form)
  {
    batched::Array flags(vector_size(), 0.);
    for (std::size_t cell = 0; cell < space.mesh.n_owned; ++cell)
      for (unsigned int opposite = 0; opposite < 4; ++opposite)
        for (unsigned int component = 0; component < space.n_components; ++component)
          if (form.components[component].has_type(space.mesh.cells[cell].boundaries[opposite],
                                                  BoundaryType::dirichlet))
            for (const Batch       &batch = space.batch_of(cell);
                 const unsigned int function :
                 batch.element->face(opposite, batch.is_mirrored).functions)
              flags[unknown(cell, component, function)] = 1;
    sum_over_ranks(flags);
    flags[spare] = 1;

    is_fixed.assign(flags.begin(), flags.end());
    owned_fixed.clear();
    for (unsigned int index = 0, n_owned = partition.n_owned(); index < n_owned; ++index)
      if (is_fixed[index])
        owned_fixed.push_back(index);
  }

  unsigned int
  Skeleton::entity_index(const std::size_t cell, const Entity entity) const
  {
    return find_entity(space.mesh, entities, cell, entity);
  }

  unsigned int
  Skeleton::unknown(const std::size_t  cell,
                    const unsigned int component,
                    const unsigned int function) const
  {
    const Batch             &batch = space.batch_of(cell);
    const HierarchicalBasis &basis = batch.element->basis;
    LOBATTO_ASSERT(function >= basis.n_interior && function < basis.size);
    return unknowns_of(batch)[(component * basis.n_skeleton + function - basis.n_interior) * lanes +
                              cell - batch.first_cell];
  }

  void
  Skeleton::sum_over_ranks(const std::span<double> vector) const
  {
    partition.add_ghosts_to_owners(vector);
    partition.update_ghosts(vector);
  }

  void
  Skeleton::clear_fixed(const std::span<double> vector) const
  {
    LOBATTO_ASSERT(vector.size() == vector_size());
    for (const unsigned int index : owned_fixed)
      vector[index] = 0;
    vector[spare] = 0;
  }

  std::uint64_t
  Skeleton::count_all_unknowns() const
  {
    double in_cells = 0;
    for (const Batch &batch : space.batches)
      in_cells += batch.n_cells * space.n_components * batch.element->basis.n_interior;
    return partition.n_global() +
           static_cast<std::uint64_t>(parallel::sum(in_cells, space.mesh.communicator));
  }
} // namespace lobatto::internal::simplices
