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
    std::vector<bool> periodic(conditions.size());
    for (std::size_t part = 0; part < conditions.size(); ++part)
      periodic[part] = conditions[part].type == BoundaryType::periodic;
    for (const PeriodicPair &pair : match_periodic_faces(mesh, periodic))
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

  void
  Grid::map(const CoarseMesh             &mesh,
            const std::size_t             cell,
            const std::span<const double> r,
            const std::span<const double> s)
  {
    for (std::vector<double> *array : {&x, &y, &x_r, &y_r, &x_s, &y_s})
      array->resize(r.size() * s.size());
    const CoarseMesh::Cell &entry = mesh.cells[cell];
    if (entry.map)
      return map_curved(entry, r, s);

    const auto  corner = [&](const unsigned int k) { return mesh.vertices[vertex_at(entry, k)]; };
    const Point bottom = corner(1) - corner(0);
    const Point left   = corner(2) - corner(0);
    const Point top    = corner(3) - corner(2);
    const Point twist  = top - bottom;
    for (std::size_t j = 0; j < s.size(); ++j)
      {
        const Point start = corner(0) + s[j] * left;
        const Point along = (1 - s[j]) * bottom + s[j] * top;
#pragma omp simd
        for (std::size_t i = 0; i < r.size(); ++i)
          {
            const std::size_t q = i + j * r.size();
            x[q]                = start[0] + r[i] * along[0];
            y[q]                = start[1] + r[i] * along[1];
            x_r[q]              = along[0];
            y_r[q]              = along[1];
            x_s[q]              = left[0] + r[i] * twist[0];
            y_s[q]              = left[1] + r[i] * twist[1];
          }
      }
  }

  void
  Grid::map_curved(const CoarseMesh::Cell       &cell,
                   const std::span<const double> r,
                   const std::span<const double> s)
  {
    const double       collapse = is_triangle(cell) ? 1 : 0;
    std::vector<Point> reference;
    reference.reserve(x.size());
    for (const double height : s)
      for (const double along : r)
        reference.emplace_back(along * (1 - collapse * height), height);
    std::vector<Point>    positions(x.size());
    std::vector<Jacobian> jacobians(x.size());
    cell.map->evaluate(reference, positions, jacobians);
    for (std::size_t q = 0; q < x.size(); ++q)
      {
        const std::array<Point, 3> &columns = jacobians[q].columns;
        const Point                 along   = (1 - collapse * reference[q][1]) * columns[0];
        const Point                 across  = columns[1] - collapse * r[q % r.size()] * columns[0];
        x[q]                                = positions[q][0];
        y[q]                                = positions[q][1];
        x_r[q]                              = along[0];
        y_r[q]                              = along[1];
        x_s[q]                              = across[0];
        y_s[q]                              = across[1];
      }
  }

  void
  Grid::map_side(const CoarseMesh             &mesh,
                 const std::size_t             cell,
                 const unsigned int            side,
                 const std::span<const double> t)
  {
    const std::array level = {side % 2 == 0 ? 0. : 1.};
    if (side < 2)
      map(mesh, cell, level, t);
    else
      map(mesh, cell, t, level);
    for (std::vector<double> *array : {&normal_x, &normal_y, &lengths})
      array->resize(t.size());
    const double turn = side == 1 || side == 2 ? 1 : -1;
    for (std::size_t q = 0; q < t.size(); ++q)
      {
        const Point tangent = side < 2 ? Point(x_s[q], y_s[q]) : Point(x_r[q], y_r[q]);
        lengths[q]          = norm(tangent);
        normal_x[q]         = turn * tangent[1] / lengths[q];
        normal_y[q]         = -turn * tangent[0] / lengths[q];
      }
  }
} // namespace lobatto::internal::hps
