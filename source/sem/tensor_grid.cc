#include <algorithm>

#include "tensor_grid.h"

namespace lobatto::internal::sem
{
  namespace
  {
    /// The distinct coordinates of the vertices along an axis, and which of them each vertex has.
    std::vector<double>
    find_lines(const CoarseMesh &mesh, const unsigned int axis, std::vector<unsigned int> &places)
    {
      std::vector<double> lines(mesh.vertices.size());
      std::ranges::transform(mesh.vertices, lines.begin(), [&](const Point &x) { return x[axis]; });
      std::ranges::sort(lines);
      // Mesh generators leave noise in the last digits. Only the preconditioner ignores it.
      const double tolerance = mesh.dimension == 1 ? 0 : 1e-10 * (lines.back() - lines.front());
      lines.erase(std::unique(lines.begin(),
                              lines.end(),
                              [&](const double a, const double b) { return b - a <= tolerance; }),
                  lines.end());
      for (const Point &vertex : mesh.vertices)
        places.push_back(std::ranges::upper_bound(lines, vertex[axis]) - lines.begin() - 1);
      return lines;
    }

    /// Turns a cell so that its axes are the real ones, and finds its place. False if it is no box.
    bool
    align(CoarseMesh::Cell                               &cell,
          const unsigned int                              dimension,
          const std::array<std::vector<unsigned int>, 3> &places,
          std::array<unsigned int, 3>                    &place)
    {
      const CoarseMesh::Cell      given      = cell;
      const unsigned int          n_vertices = 1U << dimension;
      std::array<unsigned int, 8> corners    = {};
      for (unsigned int d = 0; d < dimension; ++d)
        {
          place[d] =
            std::min(places[d][given.vertices[0]], places[d][given.vertices[n_vertices - 1]]);
          for (unsigned int v = 0; v < n_vertices; ++v)
            {
              const unsigned int step = places[d][given.vertices[v]] - place[d];
              if (step > 1)
                return false;
              corners[v] |= step << d;
            }
        }
      unsigned int seen = 0;
      for (unsigned int v = 0; v < n_vertices; ++v)
        {
          cell.vertices[corners[v]] = given.vertices[v];
          seen |= 1U << corners[v];
        }
      for (unsigned int face = 0; face < 2 * dimension; ++face)
        {
          // The ends of a face's diagonal agree along its normal alone.
          const auto &ends = reference_cell(given.shape).faces[face];
          for (unsigned int d = 0; d < dimension; ++d)
            if (((corners[ends.front()] ^ corners[ends.back()]) >> d & 1U) == 0)
              cell.boundaries[2 * d + (corners[ends.front()] >> d & 1U)] = given.boundaries[face];
        }
      return seen == (1U << n_vertices) - 1;
    }
  } // namespace

  std::optional<TensorGrid>
  TensorGrid::find(const CoarseMesh &mesh)
  {
    if (std::ranges::any_of(mesh.cells, [&](const CoarseMesh::Cell &cell) {
          return cell.shape != hypercube(mesh.dimension) || (cell.map && mesh.dimension > 1);
        }))
      return {};

    TensorGrid                               grid;
    std::array<std::vector<unsigned int>, 3> places;
    std::array<std::size_t, 3>               n_cells    = {1, 1, 1};
    double                                   n_vertices = 1;
    for (unsigned int d = 0; d < mesh.dimension; ++d)
      {
        grid.lines[d] = find_lines(mesh, d, places[d]);
        n_cells[d]    = grid.lines[d].size() - 1;
        n_vertices *= static_cast<double>(grid.lines[d].size());
      }
    // More vertices than crossings mean a slit, and fewer cells than boxes a hole.
    if (n_vertices != static_cast<double>(mesh.vertices.size()) ||
        n_cells[0] * n_cells[1] * n_cells[2] != mesh.cells.size())
      return {};

    auto sorted = std::make_shared<CoarseMesh>(mesh);
    for (CoarseMesh::Cell cell : mesh.cells)
      {
        std::array<unsigned int, 3> place = {};
        if (!align(cell, mesh.dimension, places, place))
          return {};
        sorted->cells[place[0] + n_cells[0] * (place[1] + n_cells[1] * place[2])] = cell;
      }
    grid.mesh = sorted;
    return grid;
  }
} // namespace lobatto::internal::sem
