#include <lobatto/base/parallel.h>
#include <lobatto/base/progress.h>
#include <lobatto/solvers/conjugate_gradients.h>

#include "condensed_operator.h"

namespace lobatto::internal::simplices
{
  namespace
  {
    /// From this degree on the factors are a quarter or more of all memory. Where the terms are
    /// constant, making them again for each solve takes about as long as first touching that much.
    constexpr unsigned int least_degree_to_remake = 6;

    /// Packs the lower triangle of the last rows and columns of a square matrix.
    void
    pack_corner(const double     *matrix,
                const std::size_t size,
                const std::size_t first,
                double           *packed)
    {
      simd::run([=](const auto isa) {
        auto *next = simd::packs(isa, packed);
        for (std::size_t i = first; i < size; ++i)
          for (std::size_t j = first; j <= i; ++j)
            *next++ = simd::packs(isa, matrix)[i * size + j];
      });
    }
  } // namespace

  CondensedOperator::CondensedOperator(const Skeleton &skeleton_, CellMatrices &cell_matrices_)
    : skeleton(skeleton_)
    , space(skeleton.space)
    , cell_matrices(cell_matrices_)
    , factor_starts(1, 0)
    , complement_starts(1, 0)
  {
    std::size_t most_factor_entries = 0;
    for (const std::span<const Batch> group : space.groups)
      for (const std::size_t n_entries = profile_of(group[0]).n_entries();
           const Batch      &batch : group)
        {
               most_factor_entries += n_entries * lanes;
               complement_starts.push_back(
            complement_starts.back() +
            batched::packed_size(skeleton.unknowns_of(batch).size() / lanes) * lanes);
        }

    bool definite = true;
    parallel::collectively(space.mesh.communicator, [&] {
      // What is not used of this is never touched, and so takes no memory.
      factors.reserve(most_factor_entries);
      complements.resize(complement_starts.back());
      for (const std::span<const Batch> group : space.groups)
        for (const batched::Profile profile = profile_of(group[0]); const Batch &batch : group)
          {
            const std::size_t number = space.number_of(batch);
            const std::size_t n_interior =
              std::size_t(space.n_components) * batch.element->basis.n_interior;
            report_progress("condensing cells",
                            static_cast<double>(number) /
                              static_cast<double>(space.batches.size()));
            double *matrix = cell_matrices.assemble(batch);
            if (n_interior > 0)
              definite = batched::eliminate(matrix, profile.size(), n_interior) && definite;
            if (batch.element->basis.degree < least_degree_to_remake || !cell_matrices.was_quick())
              {
                factors.resize(factors.size() + profile.n_entries() * lanes);
                profile.extract(matrix, factors.data() + factor_starts.back());
              }
            factor_starts.push_back(factors.size());
            pack_corner(
              matrix, profile.size(), n_interior, &complements[complement_starts[number]]);
          }
    });
    if (parallel::any(!definite, space.mesh.communicator))
      throw IndefiniteOperator();
  }

  batched::Profile
  CondensedOperator::profile_of(const Batch &batch) const
  {
    const HierarchicalBasis &basis = batch.element->basis;
    return {std::vector<unsigned int>(std::size_t(space.n_components) * basis.size),
            space.n_components * basis.n_interior};
  }

  const double *
  CondensedOperator::factors_of(const Batch            &batch,
                                const batched::Profile &profile,
                                batched::Array         &room) const
  {
    const std::size_t number = space.number_of(batch);
    if (factor_starts[number + 1] - factor_starts[number] == profile.n_entries() * lanes)
      return factors.data() + factor_starts[number];
    double    *matrix      = cell_matrices.assemble(batch);
    const bool is_definite = batched::factorise_columns(
      matrix, profile.size(), std::size_t(space.n_components) * batch.element->basis.n_interior);
    LOBATTO_ASSERT(is_definite);
    room.resize(profile.n_entries() * lanes);
    profile.extract(matrix, room.data());
    return room.data();
  }

  void
  CondensedOperator::apply(const std::span<double> in, const std::span<double> out) const
  {
    skeleton.partition.update_ghosts(in);
    in[skeleton.spare] = 0;
    std::ranges::fill(out, 0.);
    for (const std::span<const Batch> group : space.groups)
      {
        const std::span<const unsigned int> unknowns = skeleton.unknowns_of(group[0]);
        batched::add_products(unknowns.size() / lanes,
                              group.size(),
                              schur_complements(group[0]),
                              unknowns.data(),
                              in.data(),
                              out.data());
      }
    skeleton.partition.add_ghosts_to_owners(out);
    skeleton.clear_fixed(out);
  }

  batched::Array
  CondensedOperator::condense(batched::Array &loads) const
  {
    LOBATTO_ASSERT(loads.size() == space.vector_size);
    batched::Array room;
    batched::Array rhs(skeleton.vector_size(), 0.);
    for (const std::span<const Batch> group : space.groups)
      for (const batched::Profile profile = profile_of(group[0]); const Batch &batch : group)
        {
          const std::span<const unsigned int> unknowns = skeleton.unknowns_of(batch);
          double                             *load     = &loads[batch.first_entry];
          // Elimination leaves the loads as they are if those of the interior are zero.
          if (std::any_of(load,
                          load + profile.size() * lanes - unknowns.size(),
                          [](const double x) { return x != 0; }))
            profile.forward(factors_of(batch, profile, room), load);
          load += profile.size() * lanes - unknowns.size();
          for (std::size_t i = 0; i < unknowns.size(); ++i)
            rhs[unknowns[i]] += load[i];
        }
    skeleton.partition.add_ghosts_to_owners(rhs);
    skeleton.clear_fixed(rhs);
    return rhs;
  }

  batched::Array
  CondensedOperator::recover(batched::Array loads, const std::span<double> values) const
  {
    skeleton.partition.update_ghosts(values);
    values[skeleton.spare] = 0;
    batched::Array room;
    for (const std::span<const Batch> group : space.groups)
      for (const batched::Profile profile = profile_of(group[0]); const Batch &batch : group)
        {
          const std::span<const unsigned int> unknowns = skeleton.unknowns_of(batch);
          double                             *own      = &loads[batch.first_entry];
          std::ranges::transform(unknowns,
                                 own + profile.size() * lanes - unknowns.size(),
                                 [&](const unsigned int i) { return values[i]; });
          profile.backward(factors_of(batch, profile, room), own);
        }
    return loads;
  }
} // namespace lobatto::internal::simplices
