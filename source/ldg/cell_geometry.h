// The geometry of a forest's cells, and the reflected frames that LDG gives them.
#pragma once

#include <lobatto/grid/mapped_points.h>
#include <lobatto/mesh/forest.h>

#include "level_mesh.h"

namespace lobatto::ldg::internal
{
  /// Reflects the trees so that a high face always meets a low one. Cells in a row through opposite
  /// faces form a path or a loop, so this is possible on any mesh.
  std::shared_ptr<Background>
  orient_trees(const Forest &forest);

  /// For each unknown of a cell with those reflections, its index in the frame of the forest.
  std::vector<unsigned int>
  reflected_order(unsigned int n, unsigned int dimension, unsigned int reflections);

  /// A node of the forest, in the reflected frame, and its index if it is a cell of this rank.
  struct CellPlace
  {
    Octant        octant;
    std::uint32_t leaf  = none;
    std::uint32_t phase = 0;
  };

  /// A view of a list of cells, which must outlive it.
  class CellGeometry final : public CellMaps
  {
  public:
    /// Whose reference coordinates the maps take.
    enum class Frame
    {
      forest,
      reflected
    };

    CellGeometry(const Forest              &forest_,
                 const Background          &background_,
                 std::span<const CellPlace> places_ = {},
                 Frame                      frame_  = Frame::reflected);

    /// The boundary part of a face in the reflected frame, or `interior_face`.
    unsigned int
    boundary(const CellPlace &cell, unsigned int face) const;

    CellInfo
    info(const CellPlace &cell) const;

    /// Visits the cells in runs that lie in one region, and are worth one call of a field.
    void
    for_each_run(std::span<const std::size_t>                             cells,
                 std::size_t                                              n_points,
                 const std::function<void(std::span<const std::size_t>)> &visit) const;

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

    bool
    affine_map(std::size_t cell, AffineMap &map) const override;

  private:
    bool
    is_reflected(const CellPlace &cell, unsigned int direction) const;

    const Forest              &forest;
    const Background          &background;
    std::span<const CellPlace> places;
    Frame                      frame;
  };

  /// The Gauss points of a tensor cell, where its unknowns lie, and those of its faces.
  struct GaussRules
  {
    GaussRules(unsigned int dimension, unsigned int n);

    ReferencePoints                cell;
    std::array<ReferencePoints, 6> faces;
  };
} // namespace lobatto::ldg::internal
