// The cells of a 2D or 3D solution as triangles on the screen.
#pragma once

#include <lobatto/grid/solution_sampling.h>

#include "raster.h"

namespace lobatto::internal
{
  /// A parallel projection of a box, as large as fits. It is to scale unless that would leave one
  /// side too thin to see.
  class View
  {
  public:
    View(const BoundingBox &domain, unsigned int dimension, int max_width, int max_height);

    /// See RasterVertex::screen.
    Point
    screen(const Point &position) const
    {
      return origin + projection.apply(position - box.lower);
    }

    /// Projects a point that is given by its places between the box's ends.
    Point
    screen_at(const Point &places) const;

    BoundingBox box;
    Jacobian    projection;
    Point       origin;
    int         width    = 0;
    int         height   = 0;
    bool        to_scale = true;
  };

  /// In 3D: the boundary, with the octant that faces the viewer cut away.
  void
  draw_surfaces(const Solution &solution, const View &view, Raster &raster);
} // namespace lobatto::internal
