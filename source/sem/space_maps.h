// The geometry of the cells, and their nodes as the points of a quadrature rule.
#pragma once

#include <lobatto/grid/mapped_points.h>

#include "space.h"

namespace lobatto::internal::sem
{
  class SpaceMaps final : public CellMaps
  {
  public:
    explicit SpaceMaps(const Space &space_)
      : space(space_)
    {
    }

    /// Maps the nodes of a batch. The points must be interleaved.
    void
    map_batch(const Batch &batch, MappedPoints &points) const;

    /// Maps the nodes of one face, in the order of Basis::face_nodes.
    void
    map_face(std::size_t cell, unsigned int face, MappedPoints &points) const;

    unsigned int
    dimension() const override;

    std::size_t
    n_cells() const override;

    CellInfo
    info(std::size_t cell) const override;

    /// Refuses a cell that is inverted or collapsed at one of the points.
    void
    map(std::size_t            cell,
        std::span<const Point> reference,
        std::span<Point>       positions,
        std::span<Jacobian>    jacobians) const override;

    bool
    affine_map(std::size_t cell, AffineMap &map) const override;

  private:
    const Space &space;
  };

  /// Calls `visit(cell, face, part)` for each boundary face of this rank.
  template <typename Visit>
  void
  for_each_boundary_face(const Space &space, const Visit &visit)
  {
    for (std::size_t cell = 0; cell < space.cells.size(); ++cell)
      for (unsigned int face = 0; face < 2 * space.dimension; ++face)
        if (const unsigned int part = space.boundary(cell, face); part != interior_face)
          visit(cell, face, part);
  }
} // namespace lobatto::internal::sem
