#include <numeric>

#include "skeleton.h"

namespace lobatto::internal::hps
{
  Skeleton::Skeleton(const Space &cells, const std::vector<BoundaryCondition> &conditions)
    : anchors(cells.mesh.vertices.size())
    , n_functions(cells.mesh.vertices.size())
    , space(cells)
    , edges(cells.mesh)
  {
    std::vector<bool> fixed_edges(edges.cells.size());
    // Where two conditions meet, the choice must not depend on the order of the cells.
    std::vector<unsigned int> parts(anchors.size(), interior_face);
    for (unsigned int c = 0; c < space.mesh.cells.size(); ++c)
      {
        const CoarseMesh::Cell &cell = space.mesh.cells[c];
        n_functions += std::uint64_t(space.degrees[c] - 1) * (space.degrees[c] - 1);
        for (unsigned int side = 0; side < n_sides(cell); ++side)
          if (const unsigned int part = boundary_of(cell, side);
              part != interior_face && conditions[part].type == BoundaryType::dirichlet)
            {
              fixed_edges[edges.of_cell[c][side]] = true;
              for (unsigned int end = 0; end < 2; ++end)
                if (const unsigned int vertex = vertex_at(cell, corner_of(side, end));
                    part < parts[vertex] ||
                    (part == parts[vertex] &&
                     space.tree.order[c] < space.tree.order[anchors[vertex].cell]))
                  {
                    parts[vertex]   = part;
                    anchors[vertex] = {c, side, end};
                  }
            }
      }
    for (unsigned int edge = 0; edge < edges.cells.size(); ++edge)
      n_functions += edge_degree(edge) - 1;
    number(fixed_edges);
  }

  unsigned int
  Skeleton::edge_degree(const unsigned int edge) const
  {
    const auto [first, second] = edges.cells[edge];
    return std::min(space.degrees[first], space.degrees[second == Edges::none ? first : second]);
  }

  void
  Skeleton::number(const std::vector<bool> &fixed_edges)
  {
    std::vector<std::array<unsigned int, 2>> ranges(anchors.size(), {fixed, 0});
    for (unsigned int c = 0; c < space.mesh.cells.size(); ++c)
      for (unsigned int corner = 0; corner < 4; ++corner)
        {
          std::array<unsigned int, 2> &range = ranges[vertex_at(space.mesh.cells[c], corner)];
          range                              = {std::min(range[0], c), c};
        }

    // Each entry is first the node that eliminates it, and then its first unknown.
    edge_unknowns.assign(edges.cells.size(), fixed);
    vertex_unknowns.assign(anchors.size(), fixed);
    std::vector<std::uint64_t> counts(space.tree.nodes.size());
    for (unsigned int edge = 0; edge < edges.cells.size(); ++edge)
      if (const auto [first, second] = edges.cells[edge]; !fixed_edges[edge])
        {
          edge_unknowns[edge] =
            space.tree.lowest_with(first, second == Edges::none ? first : second);
          counts[edge_unknowns[edge]] += edge_degree(edge) - 1;
        }
    for (unsigned int vertex = 0; vertex < anchors.size(); ++vertex)
      if (anchors[vertex].cell == fixed)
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
      take(edge_unknowns[edge], edge_degree(edge) - 1);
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
      result.push_back(
        {basis.on_side(corner % 2, corner / 2), vertex_unknowns[vertex_at(entry, corner)]});
    for (unsigned int side = 0; side < n_sides(entry); ++side)
      {
        // An edge runs from its lower vertex, and odd modes change sign with the direction.
        const unsigned int edge  = edges.of_cell[cell][side];
        const unsigned int first = edge_unknowns[edge];
        const bool         reversed =
          vertex_at(entry, corner_of(side, 0)) > vertex_at(entry, corner_of(side, 1));
        for (unsigned int k = 2; k <= edge_degree(edge); ++k)
          result.push_back({basis.on_side(side, k),
                            first == fixed ? fixed : first + k - 2,
                            reversed && k % 2 == 1 ? -1. : 1.});
      }
    return result;
  }
} // namespace lobatto::internal::hps
