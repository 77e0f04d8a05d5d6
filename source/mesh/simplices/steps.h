// The steps in the making of a SimplexMesh. Until the last of them, cells may be left-handed.
#pragma once

#include <lobatto/mesh/simplex_mesh.h>

#include <map>
#include <unordered_map>
#include <utility>

namespace lobatto::internal::simplices
{
  /// The vertices of a face, of which a triangle's side has only the first two.
  using FaceVertices = std::array<unsigned int, 3>;

  /// Two periodic faces, whose vertices meet in the order in which they are listed.
  using FacePair = std::array<FaceVertices, 2>;

  /// A total order of the vertices, in which the vertices of a face follow each other as those of
  /// its periodic image do, if the mesh allows that.
  class VertexOrder
  {
  public:
    /// @param images Pairs of vertices that periodic sides identify.
    VertexOrder(const std::vector<Point>                    &points,
                std::span<const std::array<unsigned int, 2>> images);

    bool
    operator()(const unsigned int a, const unsigned int b) const
    {
      return std::pair(keys[a], a) < std::pair(keys[b], b);
    }

  private:
    /// The place of the vertex that stands for all its images, and the vertex's own.
    std::vector<std::array<double, 2>> keys;
  };

  /// Fills the mesh with all the simplices of its coarse cells, and returns the periodic faces.
  std::vector<FacePair>
  split_coarse_cells(SimplexMesh &mesh, const std::vector<BoundaryCondition> &conditions);

  /// Puts the vertices of each cell in the shared order, and numbers its periodic faces.
  void
  impose_shared_order(SimplexMesh &mesh, const std::vector<FacePair> &pairs);

  /// Swaps two vertices of a cell, with all that belongs to them.
  void
  swap_vertices(Simplex &cell, unsigned int a, unsigned int b);

  /// Each vertex of a child lies halfway between two vertices of its parent, which may be the same.
  using Child = std::array<std::array<unsigned int, 2>, 4>;

  /// Makes children, which share the vertices that they add to the mesh.
  class EdgeMidpoints
  {
  public:
    explicit EdgeMidpoints(SimplexMesh &mesh_)
      : mesh(mesh_)
    {
    }

    /// The child keeps the id of its parent.
    Simplex
    make_child(const Simplex &parent, const Child &child);

    /// Returns the child of periodic faces whose cells have been split already.
    FacePair
    make_child(const FacePair &parent, const Child &child) const;

    /// The vertex that has been added between two others.
    unsigned int
    between(unsigned int a, unsigned int b) const;

  private:
    SimplexMesh                                    &mesh;
    std::unordered_map<std::uint64_t, unsigned int> midpoints;
  };

  /// Splits each triangle into four, or each tetrahedron into eight. The children take the place of
  /// their parent, and keep its shared order.
  void
  halve_every_cell(SimplexMesh &mesh, std::vector<FacePair> &pairs);

  /// Halves the cells at the domain's points, and numbers all cells anew.
  void
  bisect_toward_points(SimplexMesh &mesh, const Domain &domain, std::vector<FacePair> &pairs);

  /// The Jacobian of the affine map of a simplex with these corners.
  inline Jacobian
  edge_vectors(const std::array<Point, 4> &corners, const unsigned int dimension)
  {
    Jacobian result;
    for (unsigned int d = 0; d < dimension; ++d)
      result.columns[d] = corners[d + 1] - corners[0];
    return result;
  }
} // namespace lobatto::internal::simplices
