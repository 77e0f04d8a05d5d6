#include <algorithm>
#include <numeric>

#include "boundary_fluxes.h"
#include "lattice_solution.h"

namespace lobatto::internal::semistructured
{
  BoundaryFluxes::BoundaryFluxes(Hierarchy &hierarchy_)
    : hierarchy(hierarchy_)
    , lattice(hierarchy.finest().lattice)
    , nodes(hierarchy.patches->own.size())
  {
    const Patches    &patches = *hierarchy.patches;
    std::vector<bool> is_on_boundary(patches.mesh->vertices.size());
    for (const DistributedTriangles::Cell &cell : patches.mesh->cells)
      for (unsigned int face = 0; face < 3; ++face)
        if (cell.boundaries[face] != interior_face)
          is_on_boundary[cell.vertices[face]] = is_on_boundary[cell.vertices[(face + 1) % 3]] =
            true;

    // Residual::on_sides() has the vertices at these places.
    const std::array<BoundaryNode, 3> vertex_places = {{{0, 0}, {0, lattice.n}, {base, lattice.n}}};
    BoundaryResiduals                 tests{.face_rule = [](unsigned int) { return gauss(2); }};
    std::size_t                       n_open_sides = 0;
    for (const Patch &patch : patches.own)
      n_open_sides += 3 - std::ranges::count(patch.cell.boundaries, interior_face);
    tests.cells.reserve(n_open_sides * lattice.n);
    for (std::size_t p = 0; p < nodes.size(); ++p)
      {
        const Patch &patch = patches.own[p];
        for (unsigned int k = 0; k < 3; ++k)
          {
            if (is_on_boundary[patch.cell.vertices[k]])
              nodes[p].push_back(vertex_places[k]);
            for (int place = 1; place < lattice.n && patch.cell.boundaries[k] != interior_face;
                 ++place)
              nodes[p].push_back({k, place});
          }
        for (BoundaryNode &node : nodes[p])
          node.id = id_of(patch, lattice.side_node(node.side, node.place));
        list_cells(p, tests.cells);
      }
    from_data.assign(patches.m - 1, tests);
    from_data.push_back(std::move(tests));
  }

  // Any other node on the boundary belongs to one patch alone.
  std::uint64_t
  BoundaryFluxes::id_of(const Patch &patch, const Node &node) const
  {
    for (unsigned int v = 0; v < 3; ++v)
      if (lattice.index(node) == lattice.index(lattice.vertex_node(v)))
        return patch.cell.vertices[v];
    return hierarchy.patches->mesh->vertices.size() + patch.cell.id * std::uint64_t(lattice.size) +
           lattice.index(node);
  }

  void
  BoundaryFluxes::list_cells(const std::size_t p, std::vector<BoundaryResiduals::Cell> &cells) const
  {
    const Patch &patch   = hierarchy.patches->own[p];
    const int    n       = lattice.n;
    const auto   is_open = [&](const unsigned int side) {
      return patch.cell.boundaries[side] != interior_face;
    };
    if (!is_open(0) && !is_open(1) && !is_open(base))
      return;
    const auto add = [&](const int i, const int j) {
      cells.push_back({(p * n + j) * n + i,
                       {id_of(patch, {i, j}), id_of(patch, {i + 1, j}), id_of(patch, {i, j + 1})}});
    };
    for (int j = 0; j < n; ++j)
      {
        const int  last     = n - 1 - j;
        const bool is_whole = j == 0 && is_open(0);
        for (int i = 0; i <= last; i = is_whole || i == last ? i + 1 : last)
          if (is_whole || (i == 0 && is_open(base)) || (i == last && is_open(1)))
            add(i, j);
      }
  }

  void
  BoundaryFluxes::record_history(const double *loads)
  {
    for (std::size_t k = 0; k < from_data.size(); ++k)
      from_data[k].history.add({loads + k * lattice.size, lattice.size});
  }

  void
  BoundaryFluxes::record_sources(const std::size_t patch, const double *loads)
  {
    for (std::size_t k = 0; k < from_data.size(); ++k, loads += lattice.size)
      {
        from_data[k].source.add({loads, lattice.size});
        for (const BoundaryNode &node : nodes[patch])
          from_data[k].other_shares.emplace_back(
            node.id, -loads[lattice.index(lattice.side_node(node.side, node.place))]);
      }
  }

  // Diffusion adds nothing to the sum of A u, and restriction keeps that sum in less memory.
  void
  BoundaryFluxes::add_reaction(const Residual                 &product,
                               const std::vector<double>      &sides,
                               std::vector<BoundaryResiduals> &components) const
  {
    Level         &level  = hierarchy.finest();
    const Lattice &coarse = hierarchy.lattices[hierarchy.lattices.size() - (lattice.n > 1 ? 2 : 1)];
    Vector         sums(components.size() * coarse.size + padding, 0.);
    if (lattice.n > 1)
      product.restrict_to(&coarse, sums.data(), sides, level.buffers, false);
    else
      product.store_negative(sums.data(), sides, level.buffers);
    for (std::size_t k = 0; k < components.size(); ++k)
      {
        const double sum = std::reduce(&sums[k * coarse.size], &sums[(k + 1) * coarse.size]);
        components[k].reaction.add(std::array{lattice.n > 1 ? -sum : sum});
      }
  }

  std::vector<FluxBalance>
  BoundaryFluxes::balance(const Terms                              &terms,
                          const std::shared_ptr<const NodalValues> &values,
                          const double                              time) const
  {
    std::vector<BoundaryResiduals> components = from_data;
    const bool                     reacts     = terms.m > 1 || terms.forms[0].has_reaction();
    std::vector<double>            sides;
    for (std::size_t p = 0; p < nodes.size(); ++p)
      if (reacts || !nodes[p].empty())
        {
          const Residual product{hierarchy.stencils_without_robin(p), values->of(p, 0), nullptr};
          product.on_sides(sides);
          for (const BoundaryNode &node : nodes[p])
            for (std::size_t k = 0; k < terms.m; ++k)
              components[k].other_shares.emplace_back(
                node.id, -sides[(node.side * (lattice.n + 1) + node.place) * terms.m + k]);
          if (reacts)
            add_reaction(product, sides, components);
        }

    std::vector<FluxBalance> balances;
    for (unsigned int k = 0; k < terms.m; ++k)
      {
        // The sources were recorded with the history in them.
        components[k].source.net -= components[k].history.net;
        LatticeSolution polygonal(values, lattice.n, {}, k);
        polygonal.is_polygonal = true;
        balances.push_back(balance_fluxes(terms.forms[k], polygonal, time, components[k]));
      }
    return balances;
  }
} // namespace lobatto::internal::semistructured
