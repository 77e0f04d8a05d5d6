// A conforming mesh of triangles, refined from a coarse mesh and shared among ranks. Each rank
// refines only around its own cells, so none ever holds the whole fine mesh, and the mesh does not
// depend on the number of ranks.
#pragma once

#include <lobatto/problem/coarse_mesh.h>
#include <lobatto/problem/domain.h>

#include <mpi.h>

namespace lobatto
{
  struct DistributedTriangles
  {
    struct Cell
    {
      /// Counter-clockwise.
      std::array<unsigned int, 3> vertices = {};

      /// For each face, an index into the coarse mesh's boundary parts or `interior_face`.
      std::array<unsigned int, 3> boundaries = {};

      /// This number, from 0 to `n_global`, is the same on every rank that holds the cell.
      unsigned int id = 0;

      unsigned int owner       = 0;
      unsigned int coarse_cell = 0;

      /// The vertices in the reference coordinates of the coarse cell.
      std::array<std::array<double, 2>, 3> corners = {};
    };

    /// Splits the mesh into triangles, halves every cell `domain.refinements` times, and then the
    /// cells at the domain's points by bisecting longest edges. Does not communicate, and refuses
    /// the same input on every rank.
    DistributedTriangles(const CoarseMesh &mesh, const Domain &domain, MPI_Comm mpi_communicator);

    /// An estimate of `n_global` before the mesh is made.
    static double
    expected_cells(const CoarseMesh &mesh, const Domain &domain);

    bool
    is_curved(const Cell &cell) const
    {
      return coarse.cells[cell.coarse_cell].map != nullptr;
    }

    unsigned int
    region(const Cell &cell) const
    {
      return coarse.cells[cell.coarse_cell].region;
    }

    /// The geometry of a cell, with the coarse mesh's exact curves. `jacobians` may be empty.
    void
    map(const Cell            &cell,
        std::span<const Point> reference,
        std::span<Point>       positions,
        std::span<Jacobian>    jacobians) const;

    MPI_Comm communicator;

    /// The coarse mesh, with its quadrilaterals split into triangles.
    CoarseMesh coarse;

    std::vector<Point> vertices;

    /// This rank's `n_owned` cells, and then its ghosts: the others that share a vertex with them.
    std::vector<Cell> cells;
    std::size_t       n_owned  = 0;
    std::size_t       n_global = 0;
  };
} // namespace lobatto
