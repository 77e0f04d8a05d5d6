// Conforming splits of a coarse mesh into the cells that a method can use. A child's map is its
// parent's composed with a straight map into the parent's reference cell, so the geometry is kept.
#pragma once

#include <lobatto/problem/coarse_mesh.h>

namespace lobatto
{
  /// The map of a straight-sided part of a curved cell's reference cell.
  class SubCellMap : public CellMap
  {
  public:
    /// @param vertices Those of the part, in the reference coordinates of the parent.
    SubCellMap(std::shared_ptr<const CellMap> parent,
               CellShape                      shape,
               std::span<const Point>         vertices);

    void
    evaluate(std::span<const Point> reference,
             std::span<Point>       positions,
             std::span<Jacobian>    jacobians) const override;

  private:
    std::shared_ptr<const CellMap> parent_map;
    CellShape                      part_shape;
    std::array<Point, 8>           part_vertices;
  };

  enum class Diagonal
  {
    /// From top left to bottom right: the triangles (0, 1, 2) and (3, 2, 1), if they are valid.
    box,

    /// The one that gives the better shaped triangles.
    best
  };

  /// Halves each quadrilateral of a 2D mesh. Children take their parent's place in the order.
  CoarseMesh
  split_into_triangles(const CoarseMesh &mesh, Diagonal diagonal);

  /// A mesh of hypercubes is returned as it is. In any other, every cell gets a child at each of
  /// its vertices: three for a triangle, four for a quadrilateral or tetrahedron.
  CoarseMesh
  split_into_hypercubes(const CoarseMesh &mesh);

  /// Gives every cell of any mesh a child at each of its vertices, which halves hypercubes.
  CoarseMesh
  split_at_every_vertex(const CoarseMesh &mesh);

  /// Each hypercube at the vertex gets a child of half its size there, and one between that child
  /// and each of its far faces. Those faces stay whole, so no other cell changes.
  CoarseMesh
  split_at_vertex(const CoarseMesh &mesh, unsigned int vertex);
} // namespace lobatto
