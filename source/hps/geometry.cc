#include <lobatto/mesh/periodic.h>

#include <algorithm>

#include "geometry.h"

namespace lobatto::internal::hps
{
  Point
  centre_of(const CoarseMesh &mesh, const CoarseMesh::Cell &cell)
  {
    Point sum;
    for (unsigned int v = 0; v < n_sides(cell); ++v)
      sum = sum + mesh.vertices[cell.vertices[v]];
    return (1. / n_sides(cell)) * sum;
  }

  std::pair<double, double>
  side_lengths(const CoarseMesh &mesh, const CoarseMesh::Cell &cell)
  {
    std::pair range(std::numeric_limits<double>::max(), 0.);
    for (unsigned int side = 0; side < n_sides(cell); ++side)
      {
        const double length = norm(mesh.vertices[vertex_at(cell, corner_of(side, 0))] -
                                   mesh.vertices[vertex_at(cell, corner_of(side, 1))]);
        range               = {std::min(range.first, length), std::max(range.second, length)};
      }
    return range;
  }

  Edges::Edges(const CoarseMesh &mesh, const std::vector<BoundaryCondition> &conditions)
    : of_cell(mesh.cells.size(), {none, none, none, none})
  {
    // The edges at each vertex that lead to a higher one, as a linked list.
    struct Link
    {
      unsigned int vertex;
      unsigned int next;
    };
    std::vector<unsigned int> heads(mesh.vertices.size(), none);
    std::vector<Link>         links;
    for (unsigned int c = 0; c < mesh.cells.size(); ++c)
      for (unsigned int side = 0; side < n_sides(mesh.cells[c]); ++side)
        {
          const auto [low, high] = std::minmax({vertex_at(mesh.cells[c], corner_of(side, 0)),
                                                vertex_at(mesh.cells[c], corner_of(side, 1))});
          unsigned int edge      = heads[low];
          while (edge != none && links[edge].vertex != high)
            edge = links[edge].next;
          if (edge == none)
            {
              edge = links.size();
              links.push_back({high, heads[low]});
              heads[low] = edge;
              cells.push_back({c, none});
            }
          else
            cells[edge][1] = c;
          of_cell[c][side] = edge;
        }
    find_twins(mesh, conditions);
  }

  void
  Edges::find_twins(const CoarseMesh &mesh, const std::vector<BoundaryCondition> &conditions)
  {
    for (const PeriodicPair &pair : match_periodic_faces(mesh, periodic_parts(conditions)))
      {
        Twins &entry = twins.emplace_back();
        for (unsigned int k = 0; k < 2; ++k)
          {
            // Sides and faces map to each other in the same way.
            const CoarseMesh::Cell &cell = mesh.cells[pair.trees[k]];
            entry.edges[k]               = of_cell[pair.trees[k]][face_of(cell, pair.faces[k])];
            for (unsigned int end = 0; end < 2; ++end)
              entry.vertices[k][end] =
                cell.vertices[reference_cell(cell.shape)
                                .faces[pair.faces[k]][k == 0 ? end : pair.corners[end]]];
          }
      }
  }
} // namespace lobatto::internal::hps
