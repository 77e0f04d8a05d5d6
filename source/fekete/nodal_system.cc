#include <lobatto/base/exchange.h>
#include <lobatto/base/progress.h>
#include <lobatto/numerics/triangle_basis.h>

#include <algorithm>

#include "nodal_system.h"

namespace lobatto::internal::fekete
{
  NodalSystem::NodalSystem(const Skeleton &given, std::vector<Point> given_nodes)
    : skeleton(given)
    , space(given.space)
    , nodes(std::move(given_nodes))
    , skeleton_start(space.mesh.n_owned * space.basis.n_interior)
    , n_owned(skeleton_start + skeleton.partition->n_owned())
    , vector_size(skeleton_start + skeleton.vector_size())
  {
    // The modes differ in size by many orders, which row pivoting does not mind.
    to_modes =
      inverse(multiply(triangle_basis_values(space.basis.degree, nodes), space.basis.orthonormal));
  }

  void
  NodalSystem::assemble(CellMatrices &cell_matrices)
  {
    const std::size_t n = space.basis.size;
    parallel::collectively(space.mesh.communicator, [&] {
      Matrix modal(n, n);
      for (std::size_t batch = 0; batch < space.n_batches; ++batch)
        {
          report_progress("assembling",
                          static_cast<double>(batch) / static_cast<double>(space.n_batches));
          const double *entries = cell_matrices.assemble(batch);
          for (std::size_t lane = 0; lane < space.cells(batch).size(); ++lane)
            {
              for (std::size_t i = 0; i < n; ++i)
                for (std::size_t j = 0; j <= i; ++j)
                  modal(i, j) = modal(j, i) = entries[(i * n + j) * lanes + lane];
              matrices.push_back(multiply(to_modes, multiply(modal, to_modes), Transpose::yes));
            }
        }
    });
  }

  void
  NodalSystem::gather(const std::size_t             cell,
                      const std::span<const double> vector,
                      const std::span<double>       local) const
  {
    const CellBasis &basis = space.basis;
    for (unsigned int k = 0; k < basis.n_boundary; ++k)
      local[k] = vector[skeleton_start + skeleton.node(cell, k)];
    if (cell < space.mesh.n_owned)
      std::ranges::copy(vector.subspan(cell * basis.n_interior, basis.n_interior),
                        local.begin() + basis.n_boundary);
    else
      std::ranges::fill(local.subspan(basis.n_boundary), 0.);
  }

  void
  NodalSystem::sum_over_cells(const std::function<void(std::size_t, std::span<double>)> &compute,
                              const std::span<double>                                    out) const
  {
    const CellBasis    &basis = space.basis;
    std::vector<double> local(basis.size);
    std::ranges::fill(on_skeleton(out), 0.);
    for (std::size_t cell = 0; cell < space.mesh.n_owned; ++cell)
      {
        compute(cell, local);
        for (unsigned int k = 0; k < basis.n_boundary; ++k)
          out[skeleton_start + skeleton.node(cell, k)] += local[k];
        std::copy_n(
          local.begin() + basis.n_boundary, basis.n_interior, &out[cell * basis.n_interior]);
      }
    skeleton.partition->add_ghosts_to_owners(on_skeleton(out));
    skeleton.clear_fixed(on_skeleton(out));
  }

  void
  NodalSystem::apply(const std::span<double> in, const std::span<double> out) const
  {
    std::vector<double> values(space.basis.size);
    skeleton.partition->update_ghosts(on_skeleton(in));
    sum_over_cells(
      [&](const std::size_t cell, const std::span<double> product) {
        gather(cell, in, values);
        multiply(matrices[cell], values, product);
      },
      out);
  }

  SymmetricMatrix
  NodalSystem::matrix() const
  {
    // The global index of each node, or -1 if it is fixed.
    SymmetricMatrix     result{space.mesh.communicator, n_owned, {}};
    std::vector<double> indices(vector_size);
    std::iota(indices.begin(),
              indices.end(),
              static_cast<double>(parallel::offset(n_owned, result.communicator)));
    for (std::size_t i = skeleton_start; i < n_owned; ++i)
      if (skeleton.is_fixed[i - skeleton_start])
        {
          const auto row = static_cast<unsigned int>(std::exchange(indices[i], -1));
          result.entries.push_back({row, row, 1});
        }
    skeleton.partition->update_ghosts(on_skeleton(indices));

    std::vector<double> rows(space.basis.size);
    for (std::size_t cell = 0; cell < space.mesh.n_owned; ++cell)
      {
        gather(cell, indices, rows);
        for (std::size_t j = 0; j < rows.size(); ++j)
          for (std::size_t i = j; i < rows.size(); ++i)
            if (rows[i] >= 0 && rows[j] >= 0)
              result.entries.push_back({static_cast<unsigned int>(rows[i]),
                                        static_cast<unsigned int>(rows[j]),
                                        matrices[cell](i, j)});
      }
    return result;
  }
} // namespace lobatto::internal::fekete
