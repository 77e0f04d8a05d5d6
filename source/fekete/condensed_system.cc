#include <lobatto/base/exchange.h>
#include <lobatto/base/progress.h>
#include <lobatto/solvers/conjugate_gradients.h>

#include <algorithm>

#include "condensed_system.h"

namespace lobatto::internal::fekete
{
  using batched::packed_index;
  using batched::packed_size;

  CondensedSystem::CondensedSystem(const Skeleton &given, CellMatrices &cell_matrices)
    : skeleton(given)
    , space(given.space)
    , profile(std::vector<unsigned int>(space.basis.size), space.basis.n_interior)
  {
    const CellBasis &basis    = space.basis;
    bool             definite = true;
    parallel::collectively(space.mesh.communicator, [&] {
      factors.resize(space.n_owned_batches * profile.n_entries() * lanes);
      schur_complements.resize(space.n_batches * packed_size(basis.n_boundary) * lanes);
      coarse_blocks.resize(space.n_batches * packed_size(3) * lanes);
      batched::Array work(2 * lanes * basis.n_boundary * basis.n_boundary);
      for (std::size_t batch = 0; batch < space.n_batches; ++batch)
        {
          report_progress("condensing cells",
                          static_cast<double>(batch) / static_cast<double>(space.n_batches));
          double *matrix = cell_matrices.assemble(batch);
          definite       = batched::eliminate(matrix, basis.size, basis.n_interior) && definite;
          store(batch, matrix, work);
        }
    });
    if (parallel::any(!definite, space.mesh.communicator))
      throw IndefiniteOperator();
  }

  void
  CondensedSystem::store(const std::size_t batch, const double *eliminated, batched::Array &work)
  {
    const CellBasis  &basis = space.basis;
    const std::size_t n     = basis.n_boundary;
    if (batch < space.n_owned_batches)
      profile.extract(eliminated, factors.data() + batch * profile.n_entries() * lanes);

    // Copies entry `index(i, j)` to (i, j) of a full matrix or of a packed triangle.
    const auto copy = [](const double     *from,
                         const std::size_t size,
                         const bool        packed,
                         double           *to,
                         const auto       &index) {
      simd::run([=](const auto isa) {
        auto *next = simd::packs(isa, to);
        for (std::size_t i = 0; i < size; ++i)
          for (std::size_t j = 0; j < (packed ? i + 1 : size); ++j)
            *next++ = simd::packs(isa, from)[index(i, j)];
      });
    };
    const auto in_corner = [first = basis.n_interior, size = basis.size](const std::size_t i,
                                                                         const std::size_t j) {
      return (first + std::max(i, j)) * size + first + std::min(i, j);
    };
    const auto transposed = [n](const std::size_t i, const std::size_t j) { return j * n + i; };

    double *modal = work.data();
    double *nodal = modal + n * n * lanes;
    copy(eliminated, 3, true, &coarse_blocks[batch * packed_size(3) * lanes], in_corner);
    copy(eliminated, n, false, modal, in_corner);
    basis.test_with_nodes(modal, n, nodal);
    copy(nodal, n, false, modal, transposed);
    basis.test_with_nodes(modal, n, nodal);
    copy(nodal, n, true, &schur_complements[batch * packed_size(n) * lanes], transposed);
  }

  void
  CondensedSystem::apply(const std::span<double> in, const std::span<double> out) const
  {
    skeleton.apply_cell_matrices(schur_complements, in, out);
    skeleton.clear_fixed(out);
  }

  batched::Array
  CondensedSystem::condense(batched::Array &loads) const
  {
    const CellBasis &basis = space.basis;
    batched::Array   rhs(skeleton.vector_size(), 0.);
    batched::Array   nodal(basis.n_boundary * lanes);
    for (std::size_t batch = 0; batch < space.n_owned_batches; ++batch)
      {
        double *load = &loads[batch * basis.size * lanes];
        profile.forward(factors.data() + batch * profile.n_entries() * lanes, load);
        basis.test_with_nodes(load + basis.n_interior * lanes, 1, nodal.data());
        for (std::size_t i = 0; i < nodal.size(); ++i)
          rhs[skeleton.nodes[batch * nodal.size() + i]] += nodal[i];
      }
    rhs[skeleton.spare] = 0;
    skeleton.partition->add_ghosts_to_owners(rhs);
    skeleton.clear_fixed(rhs);
    return rhs;
  }

  batched::Array
  CondensedSystem::recover(const batched::Array &loads, const std::span<double> values) const
  {
    const CellBasis &basis = space.basis;
    batched::Array   coefficients(space.n_owned_batches * basis.size * lanes);
    batched::Array   nodal(basis.n_boundary * lanes);
    skeleton.partition->update_ghosts(values);
    for (std::size_t batch = 0; batch < space.n_owned_batches; ++batch)
      {
        double *cells = &coefficients[batch * basis.size * lanes];
        std::copy_n(&loads[batch * basis.size * lanes], basis.n_interior * lanes, cells);
        for (std::size_t i = 0; i < nodal.size(); ++i)
          nodal[i] = values[skeleton.nodes[batch * nodal.size() + i]];
        batched::multiply(basis.nodes_to_modes, nodal.data(), 1, cells + basis.n_interior * lanes);
        profile.backward(factors.data() + batch * profile.n_entries() * lanes, cells);
      }
    return coefficients;
  }

  SymmetricMatrix
  CondensedSystem::matrix() const
  {
    return assemble(schur_complements,
                    space.basis.n_boundary,
                    skeleton.partition->n_owned(),
                    [this](const std::size_t cell, const unsigned int k) {
                      return skeleton.partition->global_index(skeleton.node(cell, k));
                    });
  }

  SymmetricMatrix
  CondensedSystem::coarse_matrix() const
  {
    return assemble(coarse_blocks,
                    3,
                    skeleton.n_owned_vertices,
                    [this](const std::size_t cell, const unsigned int k) {
                      return skeleton.vertex_numbers[cell][k];
                    });
  }

  SymmetricMatrix
  CondensedSystem::assemble(
    const batched::Array                                                &blocks,
    const unsigned int                                                   size,
    const std::size_t                                                    n_owned,
    const std::function<unsigned int(std::size_t cell, unsigned int k)> &global_index) const
  {
    SymmetricMatrix result{space.mesh.communicator, n_owned, {}};
    result.entries.reserve(space.mesh.n_owned * packed_size(size) + n_owned);
    const auto first = static_cast<unsigned int>(parallel::offset(n_owned, result.communicator));
    for (unsigned int row = 0; row < n_owned; ++row)
      if (skeleton.is_fixed[row])
        result.entries.push_back({first + row, first + row, 1});

    // The local and the global index of each free node.
    std::vector<std::pair<unsigned int, unsigned int>> free;
    for (std::size_t cell = 0; cell < space.mesh.n_owned; ++cell)
      {
        const double *block = &blocks[space.offset(cell, packed_size(size))];
        free.clear();
        for (unsigned int i = 0; i < size; ++i)
          if (!skeleton.is_fixed[skeleton.node(cell, i)])
            {
              const unsigned int row = free.emplace_back(i, global_index(cell, i)).second;
              for (const auto &[j, column] : free)
                result.entries.push_back({row, column, block[packed_index(i, j) * lanes]});
            }
      }
    return result;
  }
} // namespace lobatto::internal::fekete
