#pragma once

#include <lobatto/problem/coarse_mesh.h>

namespace lobatto::internal
{
  /// Two boundary faces that are translates of each other. In a forest, coarse cells are trees.
  struct PeriodicPair
  {
    std::array<unsigned int, 2> trees = {};
    std::array<unsigned int, 2> faces = {};

    /// The corner of the second face that each corner of the first meets.
    std::array<unsigned int, 4> corners = {};
  };

  /// Pairs all faces of the flagged boundary parts, or refuses.
  std::vector<PeriodicPair>
  match_periodic_faces(const CoarseMesh &mesh, const std::vector<bool> &periodic);
} // namespace lobatto::internal
