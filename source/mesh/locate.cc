#include <lobatto/mesh/locate.h>
#include <lobatto/problem/cell_inversion.h>

#include "cells.h"

namespace lobatto
{
  std::optional<CellPoint>
  locate(const CoarseMesh &mesh, const Point &point)
  {
    const double mesh_diameter = internal::bounds_of(mesh.vertices).diameter();

    std::optional<CellPoint> nearest;
    double                   least_distance = std::numeric_limits<double>::infinity();
    for (std::size_t c = 0; c < mesh.cells.size(); ++c)
      {
        const CoarseMesh::Cell &cell     = mesh.cells[c];
        const internal::Bounds  bounds   = internal::bounds_of(mesh, cell);
        const double            diameter = bounds.diameter();
        const double tolerance = std::max(5e-5 * mesh_diameter, cell.map ? 2e-3 * diameter : 0);

        // A curved cell bulges beyond its vertices.
        if (!bounds.holds(point, tolerance + (cell.map ? diameter : 0)))
          continue;
        const auto map = [&](const Point &reference, Point &position, Jacobian &jacobian) {
          mesh.map(c, {&reference, 1}, {&position, 1}, {&jacobian, 1});
        };
        const CellInverse inverse = invert_cell_map(cell.shape, map, point);
        if (inverse.distance <= 1e-12 * diameter)
          return CellPoint{c, inverse.reference};
        if (inverse.distance <= std::min(tolerance, least_distance))
          {
            nearest        = {c, inverse.reference};
            least_distance = inverse.distance;
          }
      }
    return nearest;
  }
} // namespace lobatto
