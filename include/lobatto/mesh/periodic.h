// Periodic sides are found by geometry: two sides are partners if a translation or a rotation
// carries the faces of one on to those of the other, and its outward normal on to the inward one.
#pragma once

#include <lobatto/problem/problem.h>

namespace lobatto::internal
{
  /// Two boundary faces that a periodic condition joins. In a forest, coarse cells are trees.
  struct PeriodicPair
  {
    std::array<unsigned int, 2> trees = {};
    std::array<unsigned int, 2> faces = {};

    /// The corner of the second face that each corner of the first meets. Corners are counted as
    /// in `ReferenceCell::faces`.
    std::array<unsigned int, 4> corners = {};

    /// Whether a rotation carries the first face on to the second, rather than a translation.
    bool is_rotated = false;
  };

  /// A flag for each boundary part, from its condition.
  std::vector<bool>
  periodic_parts(const std::vector<BoundaryCondition> &conditions);

  /// Pairs all faces of the flagged boundary parts, or refuses. The cells may have any shape. Under
  /// a rotation, the two faces of a pair may share vertices on the axis, or belong to one cell.
  std::vector<PeriodicPair>
  match_periodic_faces(const CoarseMesh &mesh, const std::vector<bool> &periodic);
} // namespace lobatto::internal
