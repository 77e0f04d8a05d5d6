#pragma once

#include <lobatto/problem/coarse_mesh.h>

namespace lobatto
{
  /// For each cell, the number of its connected piece, from zero. A shared vertex connects.
  std::vector<unsigned int>
  connected_pieces(const CoarseMesh &mesh);

  /// The cells in the order of a recursive bisection across the longest extent. Any range of this
  /// order is compact, which serves both for sharing cells among ranks and for the cache.
  std::vector<unsigned int>
  bisection_order(const CoarseMesh &mesh);
} // namespace lobatto
