// The format of VTU files: one piece of a mesh with its solution, and an index of such pieces.
#pragma once

#include <lobatto/problem/problem.h>
#include <lobatto/problem/solution.h>

#include <filesystem>

namespace lobatto::internal
{
  /// Writes this rank's cells. Curved ones get at least the given degree.
  void
  write_vtu_piece(const std::filesystem::path &path,
                  const Problem               &problem,
                  const Solution              &solution,
                  double                       time,
                  unsigned int                 curved_degree);

  /// Returns the text of a .pvtu file. The paths of the pieces are relative to it.
  std::string
  vtu_index(const Problem &problem, const std::vector<std::filesystem::path> &pieces);
} // namespace lobatto::internal
