#include <lobatto/base/exchange.h>
#include <lobatto/grid/dof_map.h>

#include <algorithm>
#include <utility>

namespace lobatto::internal
{
  DofMap::DofMap(const EntityNumbers &entities, const std::array<unsigned int, 4> &counts)
    : n_dofs(entities.dimensions.size())
  {
    for (std::size_t entity = 0; entity < n_dofs.size(); ++entity)
      n_dofs[entity] = counts[entities.dimensions[entity]];
    distribute(entities);
  }

  DofMap::DofMap(const EntityNumbers                                          &entities,
                 const std::function<unsigned int(std::size_t, unsigned int)> &count)
    : n_dofs(entities.least_of(count))
  {
    distribute(entities);
  }

  DofMap::DofMap(const EntityNumbers &entities, const std::span<const unsigned int> counts)
    : n_dofs(counts.begin(), counts.end())
  {
    LOBATTO_ASSERT(counts.size() == entities.dimensions.size());
    distribute(entities);
  }

  void
  DofMap::distribute(const EntityNumbers &entities)
  {
    MPI_Comm          communicator     = entities.partition->communicator();
    const std::size_t n_owned_entities = entities.partition->n_owned();

    // The counts by dimension turn into the next free place for each dimension.
    std::array<unsigned int, 4> next = {};
    for (std::size_t entity = 0; entity < n_owned_entities; ++entity)
      next[entities.dimensions[entity]] += n_dofs[entity];
    unsigned int n_owned = 0;
    for (unsigned int &place : next)
      place = std::exchange(n_owned, n_owned + place);

    const std::uint64_t offset = parallel::offset(n_owned, communicator);
    std::vector<double> global_firsts(n_dofs.size());
    first_dofs.resize(n_dofs.size());
    for (std::size_t entity = 0; entity < n_owned_entities; ++entity)
      {
        unsigned int &place   = next[entities.dimensions[entity]];
        first_dofs[entity]    = std::exchange(place, place + n_dofs[entity]);
        global_firsts[entity] = static_cast<double>(offset + first_dofs[entity]);
      }
    entities.partition->update_ghosts(global_firsts);

    std::vector<std::size_t> ghost_entities(n_dofs.size() - n_owned_entities);
    std::iota(ghost_entities.begin(), ghost_entities.end(), n_owned_entities);
    std::ranges::sort(
      ghost_entities, {}, [&](const std::size_t entity) { return global_firsts[entity]; });
    std::vector<std::uint64_t> ghosts;
    for (const std::size_t entity : ghost_entities)
      {
        first_dofs[entity] = n_owned + ghosts.size();
        for (unsigned int k = 0; k < n_dofs[entity]; ++k)
          ghosts.push_back(static_cast<std::uint64_t>(global_firsts[entity]) + k);
      }
    partition = std::make_unique<Partition>(n_owned, ghosts, communicator);
  }
} // namespace lobatto::internal
