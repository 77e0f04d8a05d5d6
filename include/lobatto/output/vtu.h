// The solution for ParaView, VisIt and VTK: Lagrange cells in double precision.
#pragma once

#include <lobatto/problem/problem.h>
#include <lobatto/problem/solution.h>

#include <filesystem>

namespace lobatto
{
  /// Writes `stem`.vtu on one rank. On several it writes `stem`.pvtu, with a piece for each rank
  /// that has cells in the folder `stem`.pieces. What an earlier run left under these names is
  /// removed once the new files are whole. Collective; returns the file to open.
  std::filesystem::path
  write_vtu(const std::filesystem::path &stem,
            const Problem               &problem,
            const Solution              &solution,
            double                       time = 0);
} // namespace lobatto
