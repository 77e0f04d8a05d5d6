// The cells of one rank, in batches for vector instructions, and the numbers of their nodes. A
// tensor grid is cut into slabs across its last axis and numbered with x running fastest; any other
// mesh is shared out and numbered by p4est.
#pragma once

#include <lobatto/mesh/cell_maps.h>
#include <lobatto/mesh/forest.h>
#include <lobatto/solvers/partition.h>

#include "basis.h"
#include "tensor_grid.h"

namespace lobatto::internal::sem
{
  bool
  has_periodic_sides(const Problem &problem);

  /// The refined mesh before it has nodes: one of `grid` and `forest`.
  struct Mesh
  {
    /// Collective.
    Mesh(const Problem &problem, MPI_Comm mpi_communicator);

    MPI_Comm                  communicator;
    unsigned int              refinements = 0;
    std::optional<TensorGrid> grid;
    std::optional<Forest>     forest;
    std::vector<std::string>  notes;
  };

  /// Up to `lanes` consecutive cells of one degree and region. Spare lanes repeat the last cell.
  struct Batch
  {
    std::size_t  first   = 0;
    std::size_t  n_cells = 0;
    const Basis *basis   = nullptr;
    unsigned int region  = 0;

    /// Where it starts in arrays that have `lanes` entries for each node of each batch.
    std::size_t offset = 0;

    /// Whether the maps of all its cells are affine.
    bool affine = true;

    std::size_t
    size() const
    {
      return basis->size * lanes;
    }

    std::size_t
    cell(const std::size_t lane) const
    {
      return first + std::min(lane, n_cells - 1);
    }
  };

  struct Cell
  {
    Octant       octant;
    unsigned int batch = 0;
  };

  class Space
  {
  public:
    /// The degree of the cell around a point.
    using Degrees = std::function<unsigned int(const Point &)>;

    /// Collective. The degree may vary in 1D only.
    Space(const Mesh &mesh, const Degrees &degrees);

    const Batch &
    batch_of(const std::size_t cell) const
    {
      return batches[cells[cell].batch];
    }

    std::uint32_t
    node(const std::size_t cell, const std::size_t q) const
    {
      const Batch &batch = batch_of(cell);
      return nodes[batch.offset + q * lanes + cell - batch.first];
    }

    /// An index into Problem::conditions(), or `interior_face`.
    unsigned int
    boundary(std::size_t cell, unsigned int face) const;

    /// The map of a cell in an affine batch.
    AffineMap
    affine_map(std::size_t cell) const;

    /// `jacobians` may be empty.
    void
    map(std::size_t            cell,
        std::span<const Point> reference,
        std::span<Point>       positions,
        std::span<Jacobian>    jacobians) const;

    unsigned int                      dimension;
    MPI_Comm                          communicator;
    std::shared_ptr<const CoarseMesh> coarse;
    std::vector<Cell>                 cells;
    std::vector<Batch>                batches;
    simd::Vector<std::uint32_t>       nodes;
    std::unique_ptr<Partition>        partition;

    /// Over all ranks.
    std::uint64_t n_global_cells = 0;
    unsigned int  highest_degree = 0;

    /// On a tensor grid, the coordinates of this rank's nodes, its ghosts included. Else empty.
    std::array<std::vector<double>, 3> node_lines;

  private:
    void
    number_grid(const TensorGrid &grid, unsigned int refinements, const Degrees &degrees);

    void
    number_forest(const Forest &forest, unsigned int degree);

    /// Returns for each cell its index among the given ones.
    std::vector<std::size_t>
    form_batches(const std::vector<Octant> &octants, const std::vector<unsigned int> &degrees);

    std::map<unsigned int, Basis> bases;

    /// For each coarse cell, its map if that is affine.
    std::vector<std::optional<AffineMap>> tree_maps;
  };
} // namespace lobatto::internal::sem
