// A picture of a solution: a curve in 1D, a colour map in 2D, and a cut-away view in 3D.
#pragma once

#include <lobatto/problem/solution.h>

#include <filesystem>
#include <string>

namespace lobatto
{
  /// Writes a PNG file. Collective; ranks exchange pixels, not cells.
  void
  write_picture(const std::filesystem::path &file,
                const Solution              &solution,
                const std::string           &title);
} // namespace lobatto
