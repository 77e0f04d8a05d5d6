#include <lobatto/base/errors.h>
#include <lobatto/mesh/sampled_cells.h>
#include <lobatto/problem/field.h>

#include <algorithm>
#include <map>
#include <unordered_map>

#include "cells.h"
#include "files/element_type.h"
#include "hanging_nodes.h"

namespace lobatto::internal
{
  namespace
  {
    /// A polynomial stands for a map if it misses by less than these shares of the size of the cell
    /// and of its distance from the origin.
    constexpr double map_error       = 1e-12;
    constexpr double vertex_rounding = 1e-14;

    /// The nodes of that order or, for order zero, some points that lie on no lattice.
    const std::vector<Point> &
    reference_nodes(const CellShape shape, const int order)
    {
      thread_local std::map<std::pair<CellShape, int>, std::vector<Point>> known;
      std::vector<Point> &points = known[{shape, order}];
      if (!points.empty())
        return points;
      const ReferenceCell &cell = reference_cell(shape);
      if (order == 0)
        for (std::size_t v = 0; v < cell.vertices.size(); ++v)
          points.push_back(0.171 * cell.centre() +
                           0.213 * cell.vertices[(v + 1) % cell.vertices.size()] +
                           0.616 * cell.vertices[v]);
      else
        for (std::size_t node = 0; node < element_type(shape, order).nodes.size(); ++node)
          points.push_back(element_type(shape, order).reference_point(node));
      return points;
    }

    /// A mesh of one cell, through the images of its nodes.
    CoarseMesh
    interpolate_cell(const CellShape shape, const int order, const std::span<const Point> images)
    {
      const ElementType &type = element_type(shape, order);
      CoarseMesh mesh{.dimension = type.dimension(), .cells = {{shape, {0, 1, 2, 3, 4, 5, 6, 7}}}};
      for (const unsigned int node : type.vertex_nodes)
        mesh.vertices.push_back(images[node]);
      if (order == 1)
        return mesh;
      std::vector<Point> displacements(type.nodes.size());
      mesh.map(0, reference_nodes(shape, order), displacements, {});
      std::ranges::transform(images, displacements, displacements.begin(), std::minus());
      mesh.cells[0].map = make_polynomial_map(type, mesh.vertices, displacements);
      return mesh;
    }
  } // namespace

  void
  sample_map(const MapSampler &map, SampledCell &cell, std::vector<Point> &images)
  {
    const std::vector<Point> &probes = reference_nodes(cell.shape, 0);
    const std::vector<Point>  exact  = map(probes);
    const double              tolerance =
      map_error * BoundingBox::of(exact).diameter() + vertex_rounding * norm(exact[0]);
    std::vector<Point> approximate(probes.size());
    for (cell.order = 1;; ++cell.order)
      {
        const std::vector<Point> nodes = map(reference_nodes(cell.shape, cell.order));
        interpolate_cell(cell.shape, cell.order, nodes).map(0, probes, approximate, {});
        if (cell.order == max_element_order ||
            std::ranges::equal(exact, approximate, [&](const Point &a, const Point &b) {
              return norm(a - b) <= tolerance;
            }))
          {
            images.insert(images.end(), nodes.begin(), nodes.end());
            return;
          }
      }
  }

  CoarseMesh
  join_sampled_cells(const unsigned int                 dimension,
                     const std::span<const SampledCell> cells,
                     std::span<const Point>             images)
  {
    CoarseMesh                                      mesh{.dimension = dimension};
    std::unordered_map<std::uint64_t, unsigned int> vertices;
    for (const SampledCell &sampled : cells)
      {
        const ReferenceCell &shape   = reference_cell(sampled.shape);
        const std::size_t    n_nodes = element_type(sampled.shape, sampled.order).nodes.size();
        const CoarseMesh     alone =
          interpolate_cell(sampled.shape, sampled.order, images.first(n_nodes));
        images = images.subspan(n_nodes);

        CoarseMesh::Cell &cell = mesh.cells.emplace_back(
          CoarseMesh::Cell{.shape  = sampled.shape,
                           .region = numbered_part(mesh.regions, sampled.region),
                           .map    = alone.cells[0].map});
        for (std::size_t v = 0; v < shape.vertices.size(); ++v)
          {
            const auto [entry, is_new] = vertices.try_emplace(
              sampled.nodes[SampledCell::node_at(shape.vertices[v])], vertices.size());
            if (is_new)
              mesh.vertices.push_back(alone.vertices[v]);
            cell.vertices[v] = entry->second;
          }
        for (std::size_t face = 0; face < shape.faces.size(); ++face)
          if (sampled.boundaries[face] != interior_face)
            cell.boundaries[face] = numbered_part(mesh.boundaries, sampled.boundaries[face]);
      }

    std::vector<CellNodes> nodes(cells.size());
    for (std::size_t c = 0; c < cells.size(); ++c)
      std::ranges::transform(cells[c].nodes, nodes[c].begin(), [&](const std::uint64_t number) {
        return number == SampledCell::absent ? interior_face : vertices.at(number);
      });
    close_hanging_nodes(mesh, nodes);

    for (std::size_t c = 0; c < mesh.cells.size(); ++c)
      if (const int sign = orientation(mesh, c); sign < 0)
        reverse(mesh.cells[c]);
      else if (sign == 0)
        throw InputError("Mesh",
                         "the cell near " + format_point(centre_of(mesh, c), dimension) +
                           " is tangled or degenerate: its Jacobian vanishes or changes sign");
    return mesh;
  }
} // namespace lobatto::internal
