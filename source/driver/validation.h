// What can be refused before solving. Nothing here communicates.
#pragma once

#include <lobatto/problem/problem.h>

namespace lobatto::internal
{
  void
  require_inside(const CoarseMesh &mesh, const std::vector<Point> &points, const std::string &key);

  /// Leaves no trace, not even the directory.
  void
  require_writable(const std::filesystem::path &directory);

  /// Refuses values that are not finite and diffusion that is not positive definite, at Gauss
  /// points of the coarse mesh.
  void
  sample_fields(const Problem &problem);

  /// Whether there is no advection, and at samples of the coarse mesh the diffusion is symmetric
  /// and no reaction or Robin coefficient is negative.
  bool
  is_symmetric_definite(const Problem &problem);
} // namespace lobatto::internal
