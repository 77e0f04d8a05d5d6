// The numbering of continuous unknowns. A deal.II DoFHandler numbers the *entities* of a mesh: its
// vertices, edges, faces and cells. A DofMap then gives each entity its own count of consecutive
// unknowns, which allows any degree, mixed degrees and several components.
#pragma once

#include <lobatto/base/assertions.h>
#include <lobatto/solvers/partition.h>

#include <array>
#include <functional>

namespace lobatto::internal
{
  /// The entities of this rank's cells, which come in the order of the active cells. An entity's
  /// local index counts the owned ones first, and then the others.
  class EntityNumbers
  {
  public:
    enum class Cells
    {
      owned_and_ghosts,
      owned
    };

    /// Takes a serial or fully distributed deal.II triangulation of dimension 2 or 3. The cells
    /// must all have one shape, and no hanging nodes. Collective.
    template <typename Triangulation>
    explicit EntityNumbers(const Triangulation &triangulation,
                           Cells                cells = Cells::owned_and_ghosts);

    struct Label
    {
      std::uint64_t label = 0;

      /// The local index of the entity that gets the label.
      unsigned int entity = 0;
    };

    /// Makes one entity of all those that get the same label on any rank, as periodic sides need.
    /// This changes indices and numbers, and an owner may no longer see all the cells of an entity.
    /// Collective.
    void
    join(std::span<const Label> labels);

    /// For each entity, the least value that any of its cells on any rank gives it. Collective.
    /// @param value What a cell gives to its entity k.
    std::vector<unsigned int>
    least_of(const std::function<unsigned int(std::size_t cell, unsigned int k)> &value) const;

    /// The local index of entity k of a cell. They are in deal.II's order: vertices, edges, faces
    /// and the cell itself, which triangles lack.
    unsigned int
    index(const std::size_t cell, const unsigned int k) const
    {
      LOBATTO_ASSERT(k < n_per_cell && cell < n_cells());
      return indices[cell * n_per_cell + k];
    }

    std::size_t
    n_cells() const
    {
      return indices.size() / n_per_cell;
    }

    unsigned int n_per_cell = 0;

    /// By local index: the entity's dimension, and its number, which is the same on all ranks.
    std::vector<std::uint8_t>  dimensions;
    std::vector<std::uint64_t> global_numbers;

    std::unique_ptr<Partition> partition;

  private:
    /// Fills all members from the global number of each entity of each cell.
    /// @param in_cell The dimension of each entity of a cell.
    void
    assign(std::span<const unsigned int> numbers,
           std::span<const std::uint8_t> in_cell,
           std::size_t                   n_owned,
           MPI_Comm                      communicator);

    std::vector<unsigned int> indices;
  };

  /// A vector holds the owned unknowns by the dimension of their entity, vertices first, and then
  /// the ghosts. Constructors are collective.
  class DofMap
  {
  public:
    /// @param counts The number of unknowns on each entity of dimension 0, 1, 2 and 3.
    DofMap(const EntityNumbers &entities, const std::array<unsigned int, 4> &counts);

    /// @param count The number of unknowns that a cell wants on its entity k. An entity gets the
    ///   least that its cells want, which keeps functions of mixed degree continuous.
    DofMap(const EntityNumbers                                                 &entities,
           const std::function<unsigned int(std::size_t cell, unsigned int k)> &count);

    /// @param counts The number of unknowns on each entity, by its local index.
    DofMap(const EntityNumbers &entities, std::span<const unsigned int> counts);

    /// By the local index of an entity: its number of unknowns, and the place of the first.
    std::vector<unsigned int> n_dofs;
    std::vector<unsigned int> first_dofs;

    std::unique_ptr<Partition> partition;

  private:
    void
    distribute(const EntityNumbers &entities);
  };
} // namespace lobatto::internal
