// The geometry of this rank's cells at the points of the method's rules.
#pragma once

#include <lobatto/grid/mapped_points.h>

#include "space.h"

namespace lobatto::internal::hps
{
  /// The points of one degree on one shape, in the coordinates of its reference cell.
  struct CellRules
  {
    /// They are made once, and kept.
    static const CellRules &
    of(CellShape shape, unsigned int degree);

    CellRules(CellShape shape, unsigned int degree);

    /// The product of Basis::rule in r and s, with r running fastest.
    ReferencePoints cell;

    /// Along each side: Basis::rule, and the Lobatto points.
    std::array<ReferencePoints, 4> sides;
    std::array<ReferencePoints, 4> side_nodes;
  };

  /// As a CellMaps it counts the cells from zero, like a solution. Its own members take the index
  /// of a cell in the whole mesh.
  class OwnedCells final : public CellMaps
  {
  public:
    explicit OwnedCells(const Space &space_)
      : space(space_)
      , all(space_.mesh)
    {
    }

    const CellRules &
    rules(const unsigned int cell) const
    {
      return CellRules::of(space.mesh.cells[cell].shape, space.degrees[cell]);
    }

    void
    map_cell(unsigned int cell, const ReferencePoints &rule, MappedPoints &points) const;

    void
    map_side(unsigned int           cell,
             unsigned int           side,
             const ReferencePoints &rule,
             MappedPoints          &points) const;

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
    const Space   &space;
    CoarseMeshMaps all;
  };
} // namespace lobatto::internal::hps
