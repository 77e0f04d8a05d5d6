// A forest of quadtrees or octrees, shared among ranks by p4est (Burstedde, Wilcox and Ghattas,
// SIAM J. Sci. Comput. 33, 2011) and laid out as plain arrays. Each cell of a coarse mesh is a
// tree. Neighbours differ by at most one level, across vertices and periodic faces too. The
// space-filling curve visits the trees in bisection_order(), so each rank's share is compact
// whatever the order of the coarse cells; Octant::tree is still an index into those cells.
#pragma once

#include <lobatto/mesh/cell_maps.h>
#include <lobatto/mesh/octant.h>
#include <lobatto/problem/problem.h>

#include <mpi.h>

#include <cstdint>

namespace lobatto
{
  namespace internal
  {
    class ForestBackend;

    /// The map of a node of a tree whose own map is affine.
    AffineMap
    restrict_to_octant(AffineMap tree, const Octant &octant, unsigned int dimension);
  } // namespace internal

  /// Two cells that meet. A large cell has one of these with each small neighbour.
  struct ForestFace
  {
    /// Indices into Forest::cells(), and past its end into Forest::ghosts().
    std::array<std::uint32_t, 2> cells = {};
    std::array<std::uint8_t, 2>  faces = {};

    /// From the first cell to the second.
    FaceOrientation orientation;
  };

  /// A cell of another rank that shares a face with one of this rank.
  struct Ghost
  {
    Octant       octant;
    unsigned int owner = 0;
  };

  /// Continuous numbers for the tensor-product nodes of a conforming forest. At degree 2 these are
  /// its vertices, edges, faces and cells.
  struct NodeNumbers
  {
    /// For each cell its (degree + 1)^dimension nodes, x running fastest. Numbers below `n_owned`
    /// belong to this rank; the others count on through `ghosts`.
    std::vector<std::uint32_t> of_cells;

    std::size_t n_owned = 0;

    /// Each rank owns a range of global numbers, in the order of the ranks.
    std::uint64_t              first_owned = 0;
    std::vector<std::uint64_t> ghosts;
  };

  /// Immutable. Constructors and the members that say so are collective.
  class Forest
  {
  public:
    /// @param mesh Of quadrilaterals or hexahedra, in any orientation.
    /// @param periodic A flag for each boundary part, or none. Refuses flagged faces that no
    ///   translation or rotation pairs.
    Forest(std::shared_ptr<const CoarseMesh> mesh,
           unsigned int                      refinements,
           const std::vector<bool>          &periodic,
           MPI_Comm                          communicator);

    /// @param vertices Those of every local cell in turn, if they replace the coarse mesh's maps.
    Forest(std::shared_ptr<const CoarseMesh>              mesh,
           std::shared_ptr<const internal::ForestBackend> forest,
           std::vector<Point>                             vertices = {});

    /// The deepest level that p4est can hold.
    static unsigned int
    max_level(unsigned int dimension);

    /// With the flagged cells halved, balanced and shared out again. Cells at the deepest level
    /// stay. Collective.
    Forest
    refined(const std::vector<bool> &flags) const;

    /// Shared out so that the ranks get equal sums of the cells' weights. Collective.
    Forest
    partitioned(const std::vector<unsigned int> &weights) const;

    /// Collective.
    NodeNumbers
    number_nodes(unsigned int degree) const;

    unsigned int
    dimension() const
    {
      return coarse->dimension;
    }

    MPI_Comm
    communicator() const;

    const CoarseMesh &
    coarse_mesh() const
    {
      return *coarse;
    }

    std::uint64_t
    n_global_cells() const;

    /// The leaves of this rank, along the space-filling curve; there may be none.
    const std::vector<Octant> &
    cells() const
    {
      return leaves;
    }

    /// Sorted by owner.
    const std::vector<Ghost> &
    ghosts() const
    {
      return ghost_leaves;
    }

    /// All that have a cell of this rank, periodic ones too.
    const std::vector<ForestFace> &
    faces() const
    {
      return interior_faces;
    }

    /// Lists the faces of the whole coarse mesh, with trees in place of cells.
    std::vector<ForestFace>
    tree_faces() const;

    /// An index into `coarse_mesh().boundaries.parts`, periodic ones too, or `interior_face`.
    unsigned int
    boundary(const Octant &octant, unsigned int face) const;

    /// The geometry of any node. `jacobians` may be empty.
    void
    map(const Octant          &octant,
        std::span<const Point> reference,
        std::span<Point>       positions,
        std::span<Jacobian>    jacobians) const;

    /// Evaluates the geometry of a cell of this rank.
    void
    map(std::size_t            cell,
        std::span<const Point> reference,
        std::span<Point>       positions,
        std::span<Jacobian>    jacobians) const;

    /// Whether the map of a cell of this rank is affine; if so, it is ξ ↦ origin + J ξ.
    bool
    affine_map(std::size_t cell, Point &origin, Jacobian &jacobian) const;

  private:
    std::shared_ptr<const CoarseMesh>              coarse;
    std::shared_ptr<const internal::ForestBackend> backend;
    std::vector<Octant>                            leaves;
    std::vector<Ghost>                             ghost_leaves;
    std::vector<ForestFace>                        interior_faces;
    std::vector<Point>                             leaf_vertices;
  };

  /// The geometry of a node of a mesh's trees. `jacobians` may be empty.
  void
  map_octant(const CoarseMesh      &mesh,
             const Octant          &octant,
             std::span<const Point> reference,
             std::span<Point>       positions,
             std::span<Jacobian>    jacobians);

  /// The problem's mesh, split into hypercubes, with its periodic sides joined and refined as its
  /// domain asks. A box starts from as few trees as give the same cells. Collective.
  Forest
  make_forest(const Problem &problem, MPI_Comm communicator);

  /// The number of cells of that forest, without those of refinement at points.
  double
  count_forest_cells(const Problem &problem);
} // namespace lobatto
