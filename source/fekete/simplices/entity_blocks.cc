#include <lobatto/base/parallel.h>
#include <lobatto/solvers/conjugate_gradients.h>

#include "entity_blocks.h"

namespace lobatto::internal::simplices
{
  using batched::packed_index;
  using batched::packed_size;

  namespace
  {
    /// Adds the cells' shares to the blocks of Eᵀ S E. A cell uses the low-energy functions of its
    /// own degree even on an entity of a lower one, which changes the blocks but little.
    class BlockAssembler
    {
    public:
      BlockAssembler(const CondensedOperator &condensed_, const DofMap &layout_)
        : blocks(layout_.partition->n_local(), 0.)
        , condensed(condensed_)
        , layout(layout_)
      {
      }

      void
      add(const Batch &batch, const LowEnergyBasis::Functions &functions)
      {
        for (unsigned int row = 0; row < condensed.space.n_components; ++row)
          for (unsigned int column = 0; column <= row; ++column)
            {
              transform(batch, functions, row, column);
              for (unsigned int lane = 0; lane < batch.n_cells; ++lane)
                {
                  const unsigned int index =
                    condensed.skeleton.entity_index(batch.first_cell + lane, functions.entity);
                  const std::size_t count = condensed.skeleton.modes_on(index);
                  double           *block = blocks.data() + layout.first_dofs[index];
                  for (std::size_t i = 0; i < count; ++i)
                    for (std::size_t j = 0; j < (row == column ? i + 1 : count); ++j)
                      block[packed_index(row * count + i, column * count + j)] +=
                        whole[(j * functions.coefficients.rows() + i) * lanes + lane];
                }
            }
      }

      batched::Array blocks;

    private:
      /// Leaves in `whole` the transpose of the entity's block for one pair of components.
      void
      transform(const Batch                     &batch,
                const LowEnergyBasis::Functions &functions,
                const std::size_t                row,
                const std::size_t                column)
      {
        const std::size_t n     = functions.support.size();
        const std::size_t n_own = functions.coefficients.rows();
        const std::size_t shift = batch.element->basis.n_skeleton;
        whole.resize(n * n * lanes);
        half.resize(n_own * n * lanes);
        simd::run(
          [&, n, support = functions.support.data(), matrix = condensed.schur_complements(batch)](
            const auto isa) {
            auto *next = simd::packs(isa, whole.data());
            for (std::size_t i = 0; i < n; ++i)
              for (std::size_t j = 0; j < n; ++j)
                *next++ = simd::packs(
                  isa, matrix)[packed_index(row * shift + support[i], column * shift + support[j])];
          });
        batched::multiply(functions.coefficients, whole.data(), n, half.data());
        for (std::size_t i = 0; i < n_own; ++i)
          for (std::size_t j = 0; j < n; ++j)
            std::copy_n(&half[(i * n + j) * lanes], lanes, &whole[(j * n_own + i) * lanes]);
        batched::multiply(functions.coefficients, whole.data(), n_own, half.data());
        std::swap(whole, half);
      }

      const CondensedOperator &condensed;
      const DofMap            &layout;
      batched::Array           whole;
      batched::Array           half;
    };

    /// The place of entry k of an item, in an array that has batches of items with n entries each.
    std::size_t
    batched_place(const std::size_t item, const std::size_t n, const std::size_t k)
    {
      return (item / lanes * n + k) * lanes + item % lanes;
    }

    std::size_t
    padded(const std::size_t n_items)
    {
      return (n_items + lanes - 1) / lanes * lanes;
    }
  } // namespace

  EntityBlocks::EntityBlocks(const CondensedOperator &condensed, CellMatrices &cell_matrices)
    : skeleton(condensed.skeleton)
    , restricted(skeleton.vector_size(), 0.)
    , solved(skeleton.vector_size(), 0.)
  {
    const Space                           &space = skeleton.space;
    std::map<unsigned int, LowEnergyBasis> bases;
    std::vector<unsigned int>              sizes(skeleton.dofs.n_dofs.size());
    std::ranges::transform(skeleton.dofs.n_dofs, sizes.begin(), packed_size);
    const DofMap   layout(skeleton.entities, sizes);
    BlockAssembler assembler(condensed, layout);
    for (const Batch &batch : space.batches)
      for (const LowEnergyBasis::Functions &functions :
           bases.try_emplace(batch.element->basis.degree, cell_matrices.reference(*batch.element))
             .first->second.entities)
        assembler.add(batch, functions);
    layout.partition->add_ghosts_to_owners(assembler.blocks);

    bool definite = true;
    for (const auto &[key, members] : find_members())
      {
        const auto [dimension, degree] = key;
        Group &group                   = groups.emplace_back();
        definite = factorise(members, layout, assembler.blocks, group) && definite;
        if (dimension == 0)
          continue;
        // An entity may have its degree from a cell of another rank.
        if (!bases.contains(degree))
          bases.emplace(degree, ReferenceMatrices(Element(space.mesh.shape(), degree)));
        group.extension   = bases.at(degree).extensions[dimension - 1];
        group.restriction = group.extension.transposed();
        list_transfers(members, group);
      }
    if (parallel::any(!definite, space.mesh.communicator))
      throw IndefiniteOperator();
  }

  std::map<std::array<unsigned int, 2>, std::vector<EntityBlocks::Member>>
  EntityBlocks::find_members() const
  {
    std::map<std::array<unsigned int, 2>, std::vector<Member>> members;
    std::vector<bool> is_listed(skeleton.entities.partition->n_owned());
    for (unsigned int cell = 0; cell < skeleton.space.mesh.n_owned; ++cell)
      for (const HierarchicalBasis &basis = skeleton.space.batch_of(cell).element->basis;
           const Entity             entity : std::span(basis.entities).subspan(1))
        if (const unsigned int index = skeleton.entity_index(cell, entity);
            index < is_listed.size() && !is_listed[index])
          {
                        is_listed[index] = true;
                        const auto first = skeleton.is_fixed.begin() + skeleton.dofs.first_dofs[index];
                        const auto last = first + skeleton.dofs.n_dofs[index];
                        if (std::find(first, last, false) != last)
              members[{dimension_of(entity),
                       dimension_of(entity) == 0 ? 1 : skeleton.degrees[index]}]
                .push_back({index, cell, entity});
          }
    return members;
  }

  void
  EntityBlocks::list_transfers(const std::span<const Member> members, Group &group) const
  {
    const HierarchicalBasis own(dimension_of(members[0].entity),
                                skeleton.degrees[members[0].index]);
    const unsigned int      n_components = skeleton.space.n_components;
    group.inner.assign(padded(members.size() * n_components) * own.n_interior, skeleton.spare);
    group.outer.assign(padded(members.size() * n_components) * own.n_skeleton, skeleton.spare);
    std::size_t item = 0;
    for (const Member &member : members)
      for (unsigned int component = 0; component < n_components; ++component, ++item)
        for (const Entity part : own.entities)
          {
            const unsigned int index =
              skeleton.entity_index(member.cell, embed(part, member.entity));
            const unsigned int count = skeleton.modes_on(index);
            for (unsigned int mode = 0; mode < count; ++mode)
              (part == own.interior()
                 ? group.inner[batched_place(item, own.n_interior, mode)]
                 : group.outer[batched_place(
                     item, own.n_skeleton, own.first[part] - own.n_interior + mode)]) =
                skeleton.dofs.first_dofs[index] + component * count + mode;
          }
  }

  bool
  EntityBlocks::factorise(const std::span<const Member> members,
                          const DofMap                 &layout,
                          const std::span<const double> blocks,
                          Group                        &group) const
  {
    const unsigned int n = skeleton.dofs.n_dofs[members[0].index];
    group.profile        = {std::vector<unsigned int>(n), n};
    group.free.assign(padded(members.size()) * n, skeleton.spare);
    group.factors.reserve(padded(members.size()) * packed_size(n));

    bool           definite = true;
    batched::Array matrix(packed_size(n) * lanes);
    for (std::size_t item = 0; item < padded(members.size()); ++item)
      {
        // Fixed unknowns and spare lanes get the identity.
        const unsigned int index   = members[std::min(item, members.size() - 1)].index;
        const unsigned int first   = skeleton.dofs.first_dofs[index];
        const auto         is_free = [&](const unsigned int i) {
          return item < members.size() && !skeleton.is_fixed[first + i];
        };
        for (unsigned int i = 0; i < n; ++i)
          {
            if (is_free(i))
              group.free[batched_place(item, n, i)] = first + i;
            for (unsigned int j = 0; j <= i; ++j)
              matrix[packed_index(i, j) * lanes + item % lanes] =
                is_free(i) && is_free(j) ? blocks[layout.first_dofs[index] + packed_index(i, j)]
                                         : i == j;
          }
        if (item % lanes == lanes - 1)
          {
            definite = group.profile.factorise(matrix.data()) && definite;
            group.factors.insert(group.factors.end(), matrix.begin(), matrix.end());
          }
      }
    return definite;
  }

  void
  EntityBlocks::apply(const std::span<const double> residual,
                      const std::span<double>       correction) const
  {
    LOBATTO_ASSERT(residual.size() == skeleton.vector_size() && residual[skeleton.spare] == 0);
    const auto n_owned = static_cast<std::ptrdiff_t>(skeleton.partition.n_owned());
    std::copy_n(residual.begin(), n_owned, restricted.begin());
    for (const Group &group : groups)
      batched::add_shared_products(group.restriction,
                                   group.n_transfer_batches(),
                                   group.inner.data(),
                                   group.outer.data(),
                                   residual.data(),
                                   restricted.data());
    skeleton.partition.add_ghosts_to_owners(restricted);
    restricted[skeleton.spare] = 0;

    std::ranges::fill(solved, 0.);
    for (const Group &group : groups)
      group.profile.add_solutions(group.free.size() / (group.profile.size() * lanes),
                                  group.factors.data(),
                                  group.free.data(),
                                  restricted.data(),
                                  solved.data());
    skeleton.partition.update_ghosts(solved);

    std::copy_n(solved.begin(), n_owned, correction.begin());
    for (const Group &group : groups)
      batched::add_shared_products(group.extension,
                                   group.n_transfer_batches(),
                                   group.outer.data(),
                                   group.inner.data(),
                                   solved.data(),
                                   correction.data());
    correction[skeleton.spare] = 0;
  }
} // namespace lobatto::internal::simplices
