#include <lobatto/base/exchange.h>
#include <lobatto/solvers/conjugate_gradients.h>

#include <algorithm>

#include "frame.h"

namespace lobatto::internal::semistructured
{
  Frame::Frame(Level &given, const std::vector<unsigned int> &pinned)
    : level(given)
    , m(given.patches.m)
  {
    const Patches &patches = level.patches;
    for (unsigned int e = 0; e < patches.edges.size(); ++e)
      if (patches.edges[e].touched && includes(patches.edges[e]))
        edges.push_back(e);

    Skeleton sums = blocks();
    Entries  entries;
    if (parallel::any(!factorise_edges(sums, entries), patches.communicator))
      throw IndefiniteOperator();
    const ComponentSet all = (1U << m) - 1;
    if (std::ranges::all_of(patches.fixed_at_vertex,
                            [&](const ComponentSet fixed) { return fixed == all; }))
      return;

    SymmetricMatrix matrix{MPI_COMM_SELF,
                           patches.fixed_at_vertex.size() * m,
                           parallel::all_gather(entries, patches.communicator)};
    for (unsigned int vertex = 0; vertex < patches.fixed_at_vertex.size(); ++vertex)
      {
        add_block(vertex, vertex, sums.at_vertex(vertex), matrix.entries);
        for (unsigned int k = 0; k < m; ++k)
          if (holds(patches.fixed_at_vertex[vertex], k))
            matrix.entries.push_back({vertex * m + k, vertex * m + k, 1});
      }
    for (const unsigned int vertex : pinned)
      add_block(vertex, vertex, sums.at_vertex(vertex), matrix.entries);
    vertex_solver = SparseSolver::create(std::move(matrix));
  }

  Skeleton
  Frame::blocks() const
  {
    const Lattice     &lattice = level.lattice;
    const unsigned int size    = m * m;
    Skeleton           sums(level.patches, lattice.n, 2 * size);
    for (std::size_t p = 0; p < level.stencils.size(); ++p)
      {
        const Patch    &patch    = level.patches.own[p];
        const Stencils &stencils = level.stencils[p];
        for (unsigned int s = 0; s < 3; ++s)
          {
            const Patch::Side &side = patch.sides[s];
            add(size,
                sums.at_vertex(patch.cell.vertices[s]),
                1,
                stencils.at(lattice.vertex_node(s), centre));
            for (int place = 0; place < lattice.n && includes(level.patches.edges[side.edge]);
                 ++place)
              {
                const Node node = lattice.side_node(s, place);
                add(size, sums.at_side(side, place), 1, stencils.at(node, centre));
                add(size,
                    {&sums.at_side(side, side.reversed ? place + 1 : place)[size]},
                    1,
                    stencils.at(node, along_side[s]));
              }
          }
        if (lattice.n > 1)
          add_corner_terms(p, sums);
      }
    sums.sum();
    return sums;
  }

  // Two edges of the frame are also coupled across the corner between them, and the block leaves
  // that out. Without positive couplings the sweep converges anyway. With them, as in an obtuse
  // triangle, it does once the diagonal has taken the size of what is left out.
  void
  Frame::add_corner_terms(const std::size_t p, Skeleton &sums) const
  {
    const int        n        = level.lattice.n;
    const Stencils  &stencils = level.stencils[p];
    const std::array corners  = {stencils.at({1, 0}, north_west),
                                 stencils.at({n - 1, 0}, north),
                                 stencils.at({0, n - 1}, east)};
    const In         middle   = stencils.at({1, 0}, centre);
    bool             positive = false;
    for (const In &corner : corners)
      for (std::size_t k = 0; k < m; ++k)
        positive = positive || corner[k * (m + 1)] > 1e-3 * middle[k * (m + 1)];

    for (unsigned int v = 0; v < 3 && positive; ++v)
      {
        const std::array sides = {v, (v + 2) % 3};
        const Patch     &patch = level.patches.own[p];
        if (std::ranges::all_of(sides, [&](const unsigned int s) {
              return includes(level.patches.edges[patch.sides[s].edge]);
            }))
          for (const unsigned int s : sides)
            for (std::size_t k = 0; k < std::size_t(m) * m; ++k)
              sums.at_side(patch.sides[s], side_vertices[s][0] == v ? 1 : n - 1)[k / m * (m + 1)] +=
                std::abs(corners[v][k]);
      }
  }

  bool
  Frame::factorise_edges(Skeleton &sums, Entries &entries)
  {
    const int         n    = level.lattice.n;
    const std::size_t size = std::size_t(m) * m;
    factors.resize(edges.size() * (n - 1) * n_factors * size);
    double *next     = factors.data();
    bool    definite = true;
    for (const unsigned int e : edges)
      {
        const Edge &edge = level.patches.edges[e];
        Elimination line(m, {&sums.at_edge(e, 0)[size]});
        for (int place = 1; place < n; ++place, next += n_factors * size)
          definite =
            line.eliminate(
              sums.at_edge(e, place), {&sums.at_edge(e, place)[size]}, edge.fixed, {next}) &&
            definite;
        if (edge.owned)
          {
            add_block(edge.vertices[0], edge.vertices[0], line.start, entries);
            add_block(edge.vertices[0], edge.vertices[1], line.across, entries);
            add_block(edge.vertices[1], edge.vertices[1], line.end, entries);
          }
      }
    return definite;
  }

  void
  Frame::add_block(const unsigned int row,
                   const unsigned int column,
                   const In           block,
                   Entries           &entries) const
  {
    const std::vector<ComponentSet> &fixed = level.patches.fixed_at_vertex;
    for (unsigned int r = 0; r < m; ++r)
      for (unsigned int c = 0; c < (row == column ? r + 1 : m); ++c)
        if (!holds(fixed[row], r) && !holds(fixed[column], c))
          entries.push_back({row * m + r, column * m + c, block[r * m + c]});
  }

  void
  Frame::collect_residual(const double *u, const double *f)
  {
    const Places places = level.lattice.inner_places();
    Skeleton    &sums   = level.skeleton;
    sums.clear();
    for (std::size_t p = 0; p < level.stencils.size(); ++p)
      {
        const Patch   &patch    = level.patches.own[p];
        const Residual residual = level.residual(p, u, f);
        for (unsigned int s = 0; s < 3; ++s)
          {
            const Patch::Side &side = patch.sides[s];
            residual.add_at_vertex(s, sums.at_vertex(patch.cell.vertices[s]));
            if (level.patches.edges[side.edge].framed)
              residual.add_on_side(s, places, sums.at_side(side, 1).data, sums.step(side));
          }
      }
    sums.sum_edges(places);
  }

  void
  Frame::solve()
  {
    const int         count    = level.lattice.n - 1;
    const std::size_t size     = count * n_factors * m * m;
    Skeleton         &sums     = level.skeleton;
    const auto        nodes_of = [&](const unsigned int edge) {
      return [first = sums.at_edge(edge, 1).data, width = std::size_t(m)](const int k) {
        return Out{first + k * width};
      };
    };
    for (std::size_t k = 0; k < edges.size() && count > 0; ++k)
      {
        const Edge &edge = level.patches.edges[edges[k]];
        Scratch     unused(m);
        substitute_forward(m,
                           count,
                           &factors[k * size],
                           nodes_of(edges[k]),
                           edge.owned ? sums.at_vertex(edge.vertices[0]) : unused,
                           edge.owned ? sums.at_vertex(edge.vertices[1]) : unused);
      }

    for (std::size_t k = 0; k < sums.vertices.size(); ++k)
      if (holds(level.patches.fixed_at_vertex[k / m], k % m))
        sums.vertices[k] = 0;
    if (vertex_solver)
      {
        sums.sum_vertices();
        vertex_solver->solve(sums.vertices, sums.vertices);
      }

    for (std::size_t k = 0; k < edges.size() && count > 0; ++k)
      {
        const Edge &edge = level.patches.edges[edges[k]];
        substitute_backward(m,
                            count,
                            &factors[k * size],
                            nodes_of(edges[k]),
                            sums.at_vertex(edge.vertices[0]),
                            sums.at_vertex(edge.vertices[1]));
      }
  }

  void
  Frame::relax(double *u, const double *f)
  {
    collect_residual(u, f);
    solve();
    const Lattice &lattice = level.lattice;
    for (std::size_t p = 0; p < level.stencils.size(); ++p)
      for (unsigned int s = 0; s < 3; ++s)
        {
          const Patch &patch = level.patches.own[p];
          add(m,
              level.at(u, p, lattice.vertex_node(s)),
              1,
              level.skeleton.at_vertex(patch.cell.vertices[s]));
          if (level.patches.edges[patch.sides[s].edge].framed)
            level.add_to_side(p, s, lattice.inner_places(), 1, u);
        }
  }
} // namespace lobatto::internal::semistructured
