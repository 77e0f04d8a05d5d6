#include <lobatto/base/exchange.h>
#include <lobatto/solvers/conjugate_gradients.h>

#include <algorithm>
#include <set>

#include "gauss_seidel.h"

namespace lobatto::internal::fekete
{
  GaussSeidel::GaussSeidel(const NodalSystem &given)
    : system(given)
    , interface_rhs(given.vector_size)
  {
    find_blocks();
    find_colour();

    std::vector<double> diagonal(system.vector_size);
    system.sum_over_cells(
      [this](const std::size_t cell, const std::span<double> local) {
        for (std::size_t i = 0; i < local.size(); ++i)
          local[i] = system.matrices[cell](i, i);
      },
      diagonal);
    if (parallel::any(std::ranges::min(diagonal) < 0, system.space.mesh.communicator))
      throw IndefiniteOperator();
  }

  void
  GaussSeidel::find_blocks()
  {
    const Skeleton    &skeleton = system.skeleton;
    const CellBasis   &basis    = system.space.basis;
    const std::size_t  n_owned  = skeleton.partition->n_owned();
    const unsigned int per_edge = basis.degree - 1;

    std::vector<Block>       blocks;
    std::vector<bool>        on_interface;
    std::vector<std::size_t> block_at(n_owned, std::numeric_limits<std::size_t>::max());
    for (unsigned int cell = 0; cell < system.space.mesh.cells.size(); ++cell)
      {
        const bool is_owned  = cell < system.space.mesh.n_owned;
        bool       is_shared = !is_owned;
        for (unsigned int k = 0; k < basis.n_boundary; ++k)
          is_shared = is_shared || skeleton.node(cell, k) >= n_owned;
        if (is_owned && is_shared)
          shared_cells.push_back(cell);

        const auto add = [&](const unsigned int first, const unsigned int size) {
          const bool  forward = skeleton.node(cell, first) <= skeleton.node(cell, first + size - 1);
          const Share share{cell, forward ? first : first + size - 1, forward ? 1 : -1};
          const unsigned int node = skeleton.node(cell, share.first);
          if (node >= n_owned || skeleton.is_fixed[node])
            return;
          if (block_at[node] >= blocks.size())
            {
              block_at[node] = blocks.size();
              blocks.push_back({system.skeleton_start + node, size, {}});
              on_interface.push_back(false);
            }
          blocks[block_at[node]].shares.push_back(share);
          on_interface[block_at[node]] = on_interface[block_at[node]] || is_shared;
        };
        for (unsigned int v = 0; v < 3; ++v)
          add(v, 1);
        for (unsigned int face = 0; face < 3 && per_edge > 0; ++face)
          add(basis.on_face(face, 2), per_edge);
        if (is_owned && basis.n_interior > 0)
          {
            blocks.push_back({std::size_t(cell) * basis.n_interior,
                              basis.n_interior,
                              {{cell, basis.n_boundary, 1}}});
            on_interface.push_back(false);
          }
      }
    for (std::size_t block = 0; block < blocks.size(); ++block)
      (on_interface[block] ? interface_blocks : inner_blocks).push_back(std::move(blocks[block]));
  }

  void
  GaussSeidel::find_colour()
  {
    // The owners of the ghost nodes include every rank whose nodes share a cell with ours.
    MPI_Comm            communicator = system.space.mesh.communicator;
    const unsigned int  rank         = parallel::rank(communicator);
    const Partition    &partition    = *system.skeleton.partition;
    std::vector<double> owners(partition.n_local(), rank);
    partition.update_ghosts(owners);
    std::vector<std::array<unsigned int, 2>> pairs;
    for (const unsigned int other : std::set<unsigned int>(
           owners.begin() + static_cast<std::ptrdiff_t>(partition.n_owned()), owners.end()))
      pairs.push_back({std::max(rank, other), std::min(rank, other)});

    std::vector<std::vector<unsigned int>> lower_neighbours(parallel::size(communicator));
    for (const auto &[high, low] : parallel::all_gather(pairs, communicator))
      lower_neighbours[high].push_back(low);
    std::vector<unsigned int> colours;
    for (const std::vector<unsigned int> &neighbours : lower_neighbours)
      {
        unsigned int free = 0;
        while (std::ranges::any_of(
          neighbours, [&](const unsigned int other) { return colours[other] == free; }))
          ++free;
        colours.push_back(free);
      }
    colour    = colours[rank];
    n_colours = colours.size() > 1 ? std::ranges::max(colours) + 1 : 0;
  }

  void
  GaussSeidel::sweep(const std::span<double>       x,
                     const std::span<const double> rhs,
                     const Direction               direction) const
  {
    system.skeleton.partition->update_ghosts(system.on_skeleton(x));
    if (direction == Direction::backward)
      relax_interface(x, rhs, direction);
    relax(inner_blocks, x, rhs, direction);
    if (direction == Direction::forward)
      relax_interface(x, rhs, direction);
  }

  void
  GaussSeidel::relax(const std::vector<Block>     &blocks,
                     const std::span<double>       x,
                     const std::span<const double> rhs,
                     const Direction               direction) const
  {
    const std::size_t   n       = system.space.basis.size;
    const bool          forward = direction == Direction::forward;
    std::vector<double> values;
    for (std::size_t b = 0; b < blocks.size(); ++b)
      {
        const Block &block = blocks[forward ? b : blocks.size() - 1 - b];
        values.resize(block.shares.size() * n);
        for (std::size_t s = 0; s < block.shares.size(); ++s)
          system.gather(block.shares[s].cell, x, std::span(values).subspan(s * n, n));

        simd::run([&] {
          for (unsigned int count = 0; count < block.size; ++count)
            {
              const unsigned int k = forward ? count : block.size - 1 - count;
              const auto place   = [k](const Share &share) { return share.first + share.step * k; };
              double     product = 0;
              double     diagonal = 0;
              for (std::size_t s = 0; s < block.shares.size(); ++s)
                {
                  const double *column =
                    &system.matrices[block.shares[s].cell](0, place(block.shares[s]));
                  const double *local = &values[s * n];
#pragma omp simd reduction(+ : product)
                  for (std::size_t j = 0; j < n; ++j)
                    product += column[j] * local[j];
                  diagonal += column[place(block.shares[s])];
                }
              x[block.start + k] += (rhs[block.start + k] - product) / diagonal;
              for (std::size_t s = 0; s < block.shares.size(); ++s)
                values[s * n + place(block.shares[s])] = x[block.start + k];
            }
        });
      }
  }

  void
  GaussSeidel::relax_interface(const std::span<double>       x,
                               const std::span<const double> rhs,
                               const Direction               direction) const
  {
    if (n_colours == 0)
      return;

    // Interiors stand still meanwhile, so the owners of cells move theirs to the right-hand sides.
    const Skeleton         &skeleton = system.skeleton;
    const CellBasis        &basis    = system.space.basis;
    const std::span<double> modified = system.on_skeleton(interface_rhs);
    std::ranges::fill(modified.subspan(skeleton.partition->n_owned()), 0.);
    std::copy_n(&rhs[system.skeleton_start], skeleton.partition->n_owned(), modified.begin());
    for (const std::size_t cell : shared_cells)
      for (unsigned int k = 0; k < basis.n_boundary; ++k)
        if (const unsigned int node = skeleton.node(cell, k); node >= skeleton.partition->n_owned())
          {
            const std::span<const double> column =
              system.matrices[cell].column(k).subspan(basis.n_boundary);
            modified[node] -=
              std::inner_product(column.begin(), column.end(), &x[cell * basis.n_interior], 0.);
          }
    skeleton.partition->add_ghosts_to_owners(modified);

    for (unsigned int turn = 0; turn < n_colours; ++turn)
      {
        if (colour == (direction == Direction::forward ? turn : n_colours - 1 - turn))
          relax(interface_blocks, x, interface_rhs, direction);
        skeleton.partition->update_ghosts(system.on_skeleton(x));
      }
  }
} // namespace lobatto::internal::fekete
