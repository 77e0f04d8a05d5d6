// The functions that carry the nodes of a file's element into its interior.
#pragma once

#include <lobatto/numerics/dense.h>

#include "element_type.h"

namespace lobatto::internal
{
  /// The values at a reference point of the functions that map the straight element, for its
  /// vertices in the file's order. They are linear or multilinear, and in a pyramid rational.
  std::array<double, 8>
  vertex_functions(const ElementType &type, const Point &x);

  /// The matrix from the displacements of the nodes, which vanish at the vertices, to those at the
  /// reference points. It blends the edges of a serendipity element linearly inward, and otherwise
  /// takes a hexahedron, prism or pyramid. On a face, it depends on the nodes of that face alone.
  Matrix
  displacement_matrix(const ElementType &type, std::span<const Point> points);
} // namespace lobatto::internal
