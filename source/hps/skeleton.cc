#include <numeric>

#include "skeleton.h"

namespace lobatto::internal::hps
{
  Skeleton::Skeleton(const Space &cells, const std::vector<BoundaryCondition> &conditions)
    : space(cells)
    , edges(cells.mesh, conditions)
    , vertex_images(cells.mesh.vertices.size())
    , edge_images(edges.cells.size())
    , flipped(edges.cells.size())
  {
    join_periodic_sides();
    for (const unsigned int degree : space.degrees)
      n_functions += std::uint64_t(degree - 1) * (degree - 1);
    for (unsigned int vertex = 0; vertex < vertex_images.size(); ++vertex)
      n_functions += vertex_images[vertex] == vertex ? 1 : 0;
    for (unsigned int edge = 0; edge < edges.cells.size(); ++edge)
      {
        auto &[first, second] = edges.cells[edge];
        second                = second == Edges::none ? first : second;
        edge_degrees.push_back(std::min(space.degrees[first], space.degrees[second]));
        n_functions += edge_images[edge] == edge ? edge_degrees[edge] - 1 : 0;
      }
    number(find_fixed(conditions));
  }

  void
  Skeleton::join_periodic_sides()
  {
    std::iota(vertex_images.begin(), vertex_images.end(), 0U);
    std::iota(edge_images.begin(), edge_images.end(), 0U);
    const auto image = [this](unsigned int vertex) {
      while (vertex_images[vertex] != vertex)
        vertex = vertex_images[vertex];
      return vertex;
    };
    for (const auto &[pair, vertices] : edges.twins)
      {
        const auto [low, high] = std::minmax({edges.cells[pair[0]][0], edges.cells[pair[1]][0]});
        edges.cells[pair[0]]   = {low, high};
        edge_images[pair[1]]   = pair[0];
        flipped[pair[1]] = (vertices[0][0] < vertices[0][1]) != (vertices[1][0] < vertices[1][1]);
        for (unsigned int end = 0; end < 2; ++end)
          vertex_images[image(vertices[1][end])] = image(vertices[0][end]);
      }
    for (unsigned int &vertex : vertex_images)
      vertex = image(vertex);
  }

  std::vector<bool>
  Skeleton::find_fixed(const std::vector<BoundaryCondition> &conditions)
  {
    fixed_numbers.assign(vertex_images.size(), Edges::none);
    std::vector<bool> fixed_edges(edges.cells.size());
    for (unsigned int c = 0; c < space.mesh.cells.size(); ++c)
      for (unsigned int side = 0; side < n_sides(space.mesh.cells[c]); ++side)
        {
          const CoarseMesh::Cell &cell = space.mesh.cells[c];
          if (const unsigned int part = boundary_of(cell, side);
              part == interior_face || conditions[part].type != BoundaryType::dirichlet)
            continue;
          fixed_edges[edges.of_cell[c][side]] = true;
          for (unsigned int end = 0; end < 2; ++end)
            if (unsigned int &number =
                  fixed_numbers[vertex_images[vertex_at(cell, corner_of(side, end))]];
                number == Edges::none)
              number = n_fixed_vertices++;
        }
    return fixed_edges;
  }

  void
  Skeleton::number(const std::vector<bool> &fixed_edges)
  {
    std::vector<std::array<unsigned int, 2>> ranges(vertex_images.size(), {fixed, 0});
    for (unsigned int c = 0; c < space.mesh.cells.size(); ++c)
      for (unsigned int corner = 0; corner < 4; ++corner)
        {
          std::array<unsigned int, 2> &range =
            ranges[vertex_images[vertex_at(space.mesh.cells[c], corner)]];
          range = {std::min(range[0], c), c};
        }

    // Each entry is first the node that eliminates it, and then its first unknown.
    edge_unknowns.assign(edges.cells.size(), fixed);
    vertex_unknowns.assign(vertex_images.size(), fixed);
    std::vector<std::uint64_t> counts(space.tree.nodes.size());
    for (unsigned int edge = 0; edge < edges.cells.size(); ++edge)
      if (const auto [first, second] = edges.cells[edge];
          !fixed_edges[edge] && edge_images[edge] == edge)
        {
          edge_unknowns[edge] = space.tree.lowest_with(first, second);
          counts[edge_unknowns[edge]] += edge_degrees[edge] - 1;
        }
    for (unsigned int vertex = 0; vertex < vertex_images.size(); ++vertex)
      if (fixed_numbers[vertex] == Edges::none && vertex_images[vertex] == vertex)
        {
          vertex_unknowns[vertex] = space.tree.lowest_with(ranges[vertex][0], ranges[vertex][1]);
          ++counts[vertex_unknowns[vertex]];
        }
    if (std::reduce(counts.begin(), counts.end()) >= fixed)
      throw std::runtime_error("the edges have too many unknowns for 32-bit indices");

    ends.resize(counts.size());
    std::exclusive_scan(counts.begin(), counts.end(), ends.begin(), std::uint64_t(0));
    const auto take = [this](unsigned int &entry, const unsigned int count) {
      if (entry != fixed)
        entry = (ends[entry] += count) - count;
    };
    for (unsigned int edge = 0; edge < edges.cells.size(); ++edge)
      take(edge_unknowns[edge], edge_degrees[edge] - 1);
    for (unsigned int &entry : vertex_unknowns)
      take(entry, 1);
  }

  std::vector<Skeleton::Trace>
  Skeleton::traces(const std::size_t cell) const
  {
    const CoarseMesh::Cell &entry = space.mesh.cells[cell];
    const Basis            &basis = space.basis(cell);
    std::vector<Trace>      result;
    result.reserve(std::size_t(4) * basis.degree);
    for (unsigned int corner = 0; corner < 4; ++corner)
      result.push_back({basis.on_side(corner % 2, corner / 2),
                        vertex_unknowns[vertex_images[vertex_at(entry, corner)]]});
    for (unsigned int side = 0; side < n_sides(entry); ++side)
      {
        // An edge runs from its lower vertex, and odd modes change sign with the direction.
        const unsigned int edge  = edges.of_cell[cell][side];
        const unsigned int first = edge_unknowns[edge_images[edge]];
        const bool         reversed =
          vertex_at(entry, corner_of(side, 0)) > vertex_at(entry, corner_of(side, 1));
        for (unsigned int k = 2; k <= edge_degrees[edge_images[edge]]; ++k)
          result.push_back({basis.on_side(side, k),
                            first == fixed ? fixed : first + k - 2,
                            reversed != flipped[edge] && k % 2 == 1 ? -1. : 1.});
      }
    return result;
  }
} // namespace lobatto::internal::hps
