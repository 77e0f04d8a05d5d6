// One view of the geometry of any list of cells. Quadrature points and point location are written
// on it, so they serve every kind of mesh.
#pragma once

#include <lobatto/numerics/bounding_box.h>
#include <lobatto/problem/coarse_mesh.h>

namespace lobatto::internal
{
  /// What the terms of a problem need to know about a cell.
  struct CellInfo
  {
    CellShape shape = CellShape::triangle;

    /// Whether the map is other than the affine or multilinear one of the vertices.
    bool curved = false;

    /// An index into Problem::equations().
    unsigned int region = 0;

    /// The cell of the method's coarse mesh that holds this one.
    unsigned int coarse_cell = 0;
  };

  /// The map ξ ↦ origin + J ξ.
  struct AffineMap
  {
    Point    origin;
    Jacobian jacobian;
  };

  /// Returns whether the straight cell with these vertices is affine up to rounding, and if so
  /// fills in its map.
  bool
  find_affine_map(CellShape shape, std::span<const Point> vertices, AffineMap &map);

  class CellMaps
  {
  public:
    virtual ~CellMaps() = default;

    virtual unsigned int
    dimension() const = 0;

    virtual std::size_t
    n_cells() const = 0;

    virtual CellInfo
    info(std::size_t cell) const = 0;

    /// Maps reference points to real ones. `jacobians` may be empty.
    virtual void
    map(std::size_t            cell,
        std::span<const Point> reference,
        std::span<Point>       positions,
        std::span<Jacobian>    jacobians) const = 0;

    /// The vertices in the order of the reference cell. By default they come from map().
    virtual std::array<Point, 8>
    vertices(std::size_t cell) const;

    /// Returns whether the cell is affine, and if so fills in its map.
    virtual bool
    affine_map(std::size_t cell, AffineMap &map) const;

    /// A box that holds the whole cell, with room for the bulge of a curved one.
    BoundingBox
    box(std::size_t cell) const;
  };

  /// The cells of a coarse mesh, which must outlive this view.
  class CoarseMeshMaps final : public CellMaps
  {
  public:
    explicit CoarseMeshMaps(const CoarseMesh &mesh_)
      : mesh(mesh_)
    {
    }

    unsigned int
    dimension() const override;

    std::size_t
    n_cells() const override;

    CellInfo
    info(std::size_t cell) const override;

    void
    map(std::size_t            cell,
        std::span<const Point> reference,
        std::span<Point>       positions,
        std::span<Jacobian>    jacobians) const override;

    std::array<Point, 8>
    vertices(std::size_t cell) const override;

  private:
    const CoarseMesh &mesh;
  };
} // namespace lobatto::internal
