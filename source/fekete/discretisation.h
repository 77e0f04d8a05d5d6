// The mesh and the basis, with the cells in batches: one cell to each vector lane.
#pragma once

#include <lobatto/mesh/distributed_triangles.h>
#include <lobatto/numerics/batched.h>

#include "cell_basis.h"

namespace lobatto::internal::fekete
{
  using batched::lanes;

  struct Discretisation
  {
    Discretisation(std::shared_ptr<const DistributedTriangles> shared, const unsigned int degree)
      : triangles(std::move(shared))
      , mesh(*triangles)
      , basis(degree)
      , n_owned_batches((mesh.n_owned + lanes - 1) / lanes)
      , n_batches(n_owned_batches + (mesh.cells.size() - mesh.n_owned + lanes - 1) / lanes)
    {
    }

    std::size_t
    first_cell(const std::size_t batch) const
    {
      return batch < n_owned_batches ? batch * lanes
                                     : mesh.n_owned + (batch - n_owned_batches) * lanes;
    }

    /// The spare lanes of a batch repeat its last cell, and their results are dropped.
    std::span<const DistributedTriangles::Cell>
    cells(const std::size_t batch) const
    {
      const std::size_t end = batch < n_owned_batches ? mesh.n_owned : mesh.cells.size();
      return std::span(mesh.cells)
        .subspan(first_cell(batch), std::min(lanes, end - first_cell(batch)));
    }

    /// Where the first number of a cell is in a batched array with `size` numbers a cell.
    std::size_t
    offset(const std::size_t cell, const std::size_t size) const
    {
      const std::size_t slot =
        cell < mesh.n_owned ? cell : n_owned_batches * lanes + cell - mesh.n_owned;
      return slot / lanes * size * lanes + slot % lanes;
    }

    std::shared_ptr<const DistributedTriangles> triangles;
    const DistributedTriangles                 &mesh;
    CellBasis                                   basis;

    /// The batches of owned cells come first, and then those of ghosts.
    std::size_t n_owned_batches;
    std::size_t n_batches;
  };
} // namespace lobatto::internal::fekete
