#include <lobatto/mesh/connectivity.h>

#include <algorithm>

#include "disjoint_sets.h"

namespace lobatto
{
  namespace
  {
    struct Centre
    {
      Point        point;
      unsigned int cell = 0;
    };

    std::span<const unsigned int>
    vertices_of(const CoarseMesh::Cell &cell)
    {
      return std::span(cell.vertices).first(reference_cell(cell.shape).vertices.size());
    }

    void
    bisect(const std::span<Centre> centres)
    {
      if (centres.size() <= 4)
        {
          std::ranges::sort(centres, {}, &Centre::cell);
          return;
        }
      Point lower = centres[0].point;
      Point upper = lower;
      for (const Centre &centre : centres)
        for (unsigned int d = 0; d < 3; ++d)
          {
            lower[d] = std::min(lower[d], centre.point[d]);
            upper[d] = std::max(upper[d], centre.point[d]);
          }
      const Point       extent = upper - lower;
      const std::size_t axis   = std::ranges::max_element(extent) - extent.begin();
      const std::size_t half   = centres.size() / 2;
      std::ranges::nth_element(
        centres,
        centres.begin() + static_cast<std::ptrdiff_t>(half),
        {},
        [axis](const Centre &centre) { return std::pair(centre.point[axis], centre.cell); });
      bisect(centres.first(half));
      bisect(centres.subspan(half));
    }
  } // namespace

  std::vector<unsigned int>
  connected_pieces(const CoarseMesh &mesh)
  {
    internal::DisjointSets sets(mesh.vertices.size());
    for (const CoarseMesh::Cell &cell : mesh.cells)
      for (const unsigned int vertex : vertices_of(cell))
        sets.join(vertex, cell.vertices[0]);

    const std::vector<unsigned int> numbers = sets.numbers();
    std::vector<unsigned int>       pieces(mesh.cells.size());
    for (std::size_t cell = 0; cell < pieces.size(); ++cell)
      pieces[cell] = numbers[mesh.cells[cell].vertices[0]];
    return pieces;
  }

  std::vector<unsigned int>
  bisection_order(const CoarseMesh &mesh)
  {
    std::vector<Centre> centres(mesh.cells.size());
    for (unsigned int cell = 0; cell < centres.size(); ++cell)
      {
        const std::span<const unsigned int> vertices = vertices_of(mesh.cells[cell]);
        Point                               sum;
        for (const unsigned int vertex : vertices)
          sum = sum + mesh.vertices[vertex];
        centres[cell] = {(1. / static_cast<double>(vertices.size())) * sum, cell};
      }
    bisect(centres);
    std::vector<unsigned int> order(centres.size());
    std::ranges::transform(centres, order.begin(), &Centre::cell);
    return order;
  }
} // namespace lobatto
