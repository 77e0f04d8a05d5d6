// The mesh and the basis, with the cells in batches: one cell to each vector lane.
#pragma once

#include <lobatto/grid/mapped_points.h>
#include <lobatto/mesh/triangle_maps.h>
#include <lobatto/numerics/batched.h>

#include "cell_basis.h"

namespace lobatto::internal::fekete
{
  using batched::lanes;

  /// As a CellMaps it holds the owned cells and the ghosts.
  struct Discretisation final : TriangleMaps
  {
    Discretisation(std::shared_ptr<const DistributedTriangles> triangles_, unsigned int degree);

    /// Maps the quadrature of the basis to a batch. The points must be interleaved.
    void
    map_batch(std::size_t batch, MappedPoints &points) const;

    /// Maps the rule `basis.xi` to one face.
    void
    map_face(std::size_t cell, unsigned int face, MappedPoints &points) const;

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
    CellBasis                                   basis;

    /// The batches of owned cells come first, and then those of ghosts.
    std::size_t n_owned_batches;
    std::size_t n_batches;

  private:
    std::array<ReferencePoints, 3> face_rules;
  };
} // namespace lobatto::internal::fekete
