#pragma once

#include <lobatto/mesh/triangulation.h>

namespace lobatto::internal::fekete
{
  /// Global numbers of the vertices and edges together. Each rank owns a range of them.
  struct EntityNumbers
  {
    /// For the owned cells and the ghosts: three vertices, and then three faces.
    std::vector<std::array<unsigned int, 6>> of_cells;
    std::size_t                              n_owned = 0;
  };

  /// Collective.
  EntityNumbers
  number_entities(const DistributedTriangulation &triangulation);
} // namespace lobatto::internal::fekete
