// Quadrature on the parts of general elements.
#pragma once

#include "fine_mesh.h"

namespace lobatto::ldg::internal
{
  /// Maps a rule of one part, with its normals multiplied by `sign`.
  inline void
  map_cut_rule(const CellGeometry &geometry,
               const std::size_t   part,
               const CutRule      &rule,
               MappedPoints       &points,
               const double        sign = 1)
  {
    std::vector<Point> normals = rule.normals;
    for (Point &normal : normals)
      normal = sign * normal;
    points.reinit(geometry, part, 1, rule.points);
    points.set_measure(rule.points.weights, normals);
  }

  /// Sums each column of weights against the Legendre basis of the box of the part's element.
  inline Matrix
  legendre_moments(const Parts        &parts,
                   const std::size_t   part,
                   const MappedPoints &points,
                   const Matrix       &weights)
  {
    std::vector<Point> positions(points.size());
    for (std::size_t q = 0; q < positions.size(); ++q)
      positions[q] = points.position(q);
    return BoxBasis{parts.list[part].cut->box, parts.n}.moments(positions, weights);
  }
} // namespace lobatto::ldg::internal
