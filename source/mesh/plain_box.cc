#include <lobatto/mesh/plain_box.h>

#include <algorithm>

namespace lobatto::internal
{
  namespace
  {
    /// The share of a cell by which a vertex may miss its place on the grid.
    constexpr double tolerance = 1e-9;

    /// Whether the cell is one box of the domain's grid, with the boundary parts of its sides.
    bool
    is_box_of_grid(const CoarseMesh &mesh, const CoarseMesh::Cell &cell, const Domain &domain)
    {
      if (cell.shape != hypercube(mesh.dimension) || cell.map)
        return false;
      for (unsigned int d = 0; d < mesh.dimension; ++d)
        {
          const double n     = domain.subdivisions[d];
          const auto   place = [&](const unsigned int vertex) {
            return n * (mesh.vertices[cell.vertices[vertex]][d] - domain.lower_corner[d]) /
                   (domain.upper_corner[d] - domain.lower_corner[d]);
          };
          const double first = std::clamp(std::round(place(0)), 0., n - 1);
          for (unsigned int v = 0; v < 1U << mesh.dimension; ++v)
            if (!(std::abs(place(v) - first - (v >> d & 1U)) <= tolerance))
              return false;
          if (cell.boundaries[2 * d] != (first == 0 ? 2 * d : interior_face) ||
              cell.boundaries[2 * d + 1] != (first == n - 1 ? 2 * d + 1 : interior_face))
            return false;
        }
      return true;
    }
  } // namespace

  bool
  is_plain_box(const Problem &problem)
  {
    const Domain &domain = problem.domain;
    if (!domain.file.empty() || domain.shape != Shape::box || !domain.vertex_map.empty())
      return false;
    if (domain.scale != 1 || !domain.region_selections.empty() ||
        !domain.boundary_selections.empty())
      return false;
    if (!problem.mesh)
      return true;
    const CoarseMesh &mesh    = *problem.mesh;
    std::size_t       n_cells = 1;
    for (unsigned int d = 0; d < mesh.dimension; ++d)
      n_cells *= domain.subdivisions[d];
    return mesh.cells.size() == n_cells && mesh.regions.parts.size() == 1 &&
           std::ranges::all_of(mesh.cells, [&](const CoarseMesh::Cell &cell) {
             return is_box_of_grid(mesh, cell, domain);
           });
  }
} // namespace lobatto::internal
