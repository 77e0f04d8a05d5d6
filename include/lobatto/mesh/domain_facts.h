// What can be told about a Domain before its mesh is made. Nothing here communicates.
#pragma once

#include <lobatto/problem/domain.h>

namespace lobatto::internal
{
  enum class FileKind
  {
    mesh,
    script,
    cad
  };

  /// A script is told by its extension, and CAD by its first bytes. All else counts as a mesh, even
  /// a file that cannot be read.
  FileKind
  kind_of_file(const std::filesystem::path &file);

  /// The dimension of the domain's file or shape; a box counts as 2D. A script or CAD file is
  /// loaded but not meshed, and the answer is remembered for as long as the file stays the same.
  unsigned int
  natural_dimension(const Domain &domain);

  /// The same shape with its scale multiplied into its lengths. A file is left as it is.
  Domain
  with_scale_applied(Domain domain);
} // namespace lobatto::internal
