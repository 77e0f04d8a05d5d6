// Which cells of a forest to halve. All functions are collective.
#pragma once

#include "fine_mesh.h"

namespace lobatto::ldg::internal
{
  /// Halves cells until none has an edge longer than the size is at its vertices, centre and the
  /// middles of its edges and faces. Refuses a size that is not positive, or that needs too much
  /// memory at that many bytes a cell.
  Forest
  refine_to_size(Forest forest, const Field &size, double bytes_per_cell);

  /// Flags the cells of the parts with the largest squared errors (Dörfler, SIAM J. Numer. Anal.
  /// 33, 1996): as few as hold most of the total, or what exceeds the square of the tolerance.
  std::vector<bool>
  flag_largest_errors(const Parts &parts, const std::vector<double> &errors, double tolerance);

  /// Refuses, for the key, a forest that would not fit in memory once the flagged cells are halved.
  void
  require_room(const Forest            &forest,
               const std::vector<bool> &flags,
               double                   bytes_per_cell,
               const std::string       &key);
} // namespace lobatto::ldg::internal
