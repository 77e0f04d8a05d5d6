// A conforming mesh of triangles or tetrahedra, refined from any coarse mesh and shared among
// ranks.
//
// The vertices of each cell have a *shared order*: all cells at an edge or a face, periodic images
// included, list its vertices in the same sequence. A basis that is written in this order is
// continuous without any orientation of edges and faces.
#pragma once

#include <lobatto/mesh/cell_maps.h>
#include <lobatto/problem/problem.h>

#include <mpi.h>

namespace lobatto::internal
{
  struct Simplex
  {
    static constexpr unsigned int unpaired = std::numeric_limits<unsigned int>::max();

    /// The place among `vertices` of the vertex that has place v in the shared order, and back.
    unsigned int
    place(const unsigned int v) const
    {
      return is_mirrored && (v == 1 || v == 2) ? 3 - v : v;
    }

    /// The vertices are right-handed. For that, 1 and 2 have left the shared order if the cell is
    /// mirrored.
    std::array<unsigned int, 4> vertices = {};

    /// For the face opposite each vertex: its boundary part or `interior_face`, and the number that
    /// it shares with its periodic image.
    std::array<unsigned int, 4> boundaries     = {interior_face,
                                                  interior_face,
                                                  interior_face,
                                                  interior_face};
    std::array<unsigned int, 4> periodic_pairs = {unpaired, unpaired, unpaired, unpaired};

    /// The vertices in the reference coordinates of the coarse cell.
    std::array<Point, 4> corners;

    unsigned int coarse_cell = 0;

    /// This number, from 0 to `n_global`, is the same on every rank that holds the cell.
    unsigned int id    = 0;
    unsigned int owner = 0;

    bool is_mirrored = false;
    bool is_curved   = false;
  };

  /// The number in the reference cell of the face that lies opposite a vertex.
  inline unsigned int
  face_opposite(const unsigned int dimension, const unsigned int vertex)
  {
    return dimension == 2 ? (vertex + 1) % 3 : 3 - vertex;
  }

  /// As a CellMaps it holds the owned cells.
  class SimplexMesh : public CellMaps
  {
  public:
    /// Splits the problem's mesh into simplices, halves each `domain.refinements` times, and then
    /// those at the domain's points by bisecting longest edges. It does not communicate, and
    /// refuses the same input on every rank.
    ///
    /// A rank refines only around its own cells, unless the mesh is periodic or refined at points.
    SimplexMesh(const Problem &problem, MPI_Comm communicator_);

    /// An estimate of `n_global` before the mesh is made.
    static double
    expected_cells(const CoarseMesh &mesh, const Domain &domain);

    CellShape
    shape() const
    {
      return coarse->dimension == 2 ? CellShape::triangle : CellShape::tetrahedron;
    }

    /// The boundary parts of a cell in the order of the faces of the reference cell.
    std::array<unsigned int, 6>
    boundaries_by_face(const Simplex &cell) const;

    /// The geometry of any cell, with the coarse mesh's curves. `jacobians` may be empty.
    void
    map(const Simplex         &cell,
        std::span<const Point> reference,
        std::span<Point>       positions,
        std::span<Jacobian>    jacobians) const;

    unsigned int
    dimension() const final;

    std::size_t
    n_cells() const final;

    CellInfo
    info(std::size_t cell) const final;

    void
    map(std::size_t            cell,
        std::span<const Point> reference,
        std::span<Point>       positions,
        std::span<Jacobian>    jacobians) const final;

    std::array<Point, 8>
    vertices(std::size_t cell) const final;

    MPI_Comm                          communicator;
    std::shared_ptr<const CoarseMesh> coarse;
    std::vector<Point>                points;

    /// This rank's `n_owned` cells, and then its ghosts: the others that share a vertex with them.
    /// Cells that follow each other lie close together.
    std::vector<Simplex> cells;
    std::size_t          n_owned  = 0;
    std::size_t          n_global = 0;
  };
} // namespace lobatto::internal
