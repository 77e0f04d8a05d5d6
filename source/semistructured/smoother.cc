#include <lobatto/base/parallel.h>
#include <lobatto/solvers/conjugate_gradients.h>

#include <algorithm>

#include "smoother.h"

namespace lobatto::internal::semistructured
{
  Smoother::Smoother(Level &given, const lfa::Smoother kind, const double weight)
    : level(given)
    , m(given.patches.m)
    , relaxation(weight)
    , frame(given, {})
  {
    const int n = level.lattice.n;
    for (int place = 1; place < n && kind == lfa::Smoother::line; ++place)
      stages.push_back({place, 1, 2});
    for (int parity = 1; parity <= std::min(2, n - 1) && kind == lfa::Smoother::zebra; ++parity)
      stages.push_back({parity, n / 2 + 1 - parity, 2});
    if (relaxation != 1 && !stages.empty())
      earlier.resize(level.size());

    Skeleton   blocks = factorise_patches();
    const bool definite =
      factorise_chains(blocks) && std::ranges::all_of(smoothers, &PatchSmoother::definite);
    if (parallel::any(!definite, level.patches.communicator))
      throw IndefiniteOperator();
  }

  Skeleton
  Smoother::factorise_patches()
  {
    const Lattice     &lattice = level.lattice;
    const unsigned int size    = m * m;
    Skeleton           blocks(level.patches, lattice.n, 2 * size);
    smoothers.reserve(level.stencils.size());
    for (std::size_t p = 0; p < level.stencils.size(); ++p)
      {
        const Patch &patch = level.patches.own[p];
        for (unsigned int s = 0; s < 3; ++s)
          for (int place = 1; place < lattice.n; ++place)
            add(size,
                blocks.at_side(patch.sides[s], place),
                1,
                level.stencils[p].at(lattice.side_node(s, place), centre));
        smoothers.emplace_back(level.stencils[p],
                               patch.choice.has_lines(),
                               [&](const int line, const Elimination &left) {
                                 add(size, blocks.at_side(patch.sides[0], line), 1, left.start);
                                 add(size, blocks.at_side(patch.sides[1], line), 1, left.end);
                                 const Out link = {
                                   &blocks.at_side(patch.sides[patch.entry], line)[size]};
                                 if (patch.entry == 0)
                                   add(size, link, 1, left.across);
                                 else
                                   add_transposed(m, link, left.across);
                               });
      }
    blocks.sum_edges(lattice.inner_places());
    return blocks;
  }

  // Every chain is taken as a ring that starts and ends at its first edge. In an open one the last
  // link is zero.
  bool
  Smoother::factorise_chains(Skeleton &blocks)
  {
    const std::size_t        size  = std::size_t(m) * m;
    const std::vector<Edge> &edges = level.patches.edges;
    std::size_t              links = 0;
    for (const std::vector<unsigned int> &chain : level.patches.chains)
      links += chain.size();
    chain_factors.resize(links * (level.lattice.n - 1) * n_factors * size);

    bool    definite = true;
    double *next     = chain_factors.data();
    for (const std::vector<unsigned int> &chain : level.patches.chains)
      for (int place = 1; place < level.lattice.n; ++place)
        {
          const Out   first   = blocks.at_edge(chain[0], place);
          const Out   inverse = {next};
          Elimination ring(m, {&first[size]});
          for (std::size_t k = 1; k < chain.size(); ++k)
            {
              const Out own = blocks.at_edge(chain[k], place);
              definite =
                ring.eliminate(
                  own, {&own[size]}, edges[chain[k]].fixed, {next + k * n_factors * size}) &&
                definite;
            }
          for (const In part : std::array<In, 4>{first, ring.start, ring.across, ring.end})
            add(size, inverse, 1, part);
          add_transposed(m, inverse, ring.across);
          definite = invert(m, inverse, edges[chain[0]].fixed) && definite;
          next += chain.size() * n_factors * size;
        }
    return definite;
  }

  void
  Smoother::sweep(double *u, const double *f, const bool reversed)
  {
    const auto relax_nodes = [&] {
      for (std::size_t p = 0; p < smoothers.size(); ++p)
        if (const SmootherChoice &choice = level.patches.own[p].choice; !choice.has_lines())
          smoothers[p].relax_nodes(choice.smoother,
                                   relaxation,
                                   reversed,
                                   u + p * level.patch_size(),
                                   f + p * level.patch_size(),
                                   level.buffers);
    };
    reversed ? frame.relax(u, f) : relax_nodes();
    for (std::size_t k = 0; k < stages.size(); ++k)
      relax_lines(stages[reversed ? stages.size() - 1 - k : k], u, f);
    reversed ? relax_nodes() : frame.relax(u, f);
  }

  void
  Smoother::relax_lines(const Places &places, double *u, const double *f)
  {
    level.skeleton.clear_edges(places);
    for (std::size_t p = 0; p < smoothers.size(); ++p)
      eliminate_patch(p, places, u, f);
    level.skeleton.sum_edges(places);
    solve_chains(places);
    // Backward, since the last patches are still in the cache.
    for (std::size_t p = smoothers.size(); p-- > 0;)
      update_patch(p, places, u);
  }

  template <typename Visitor>
  void
  Smoother::for_each_unknown(const std::size_t patch,
                             const Places     &lines,
                             const Visitor    &visit) const
  {
    const Lattice &lattice = level.lattice;
    for (unsigned int r = 0; r < m; ++r)
      for (int j = 1; lines.first + j < lattice.n; ++j)
        for (int k = 0; k < lines.count && lines[k] + j < lattice.n; ++k)
          visit(patch * level.patch_size() + r * lattice.size + lattice.index({lines[k], j}));
  }

  void
  Smoother::eliminate_patch(const std::size_t p, const Places &places, double *u, const double *f)
  {
    const Patch   &patch     = level.patches.own[p];
    const bool     has_lines = patch.choice.has_lines();
    Skeleton      &sums      = level.skeleton;
    const Residual residual  = level.residual(p, u, f);
    for (unsigned int s = 0; s < 3; ++s)
      if (const Patch::Side &side = patch.sides[s]; level.patches.edges[side.edge].crossed)
        {
          const Places    own        = sums.along(side, places);
          const Direction along_line = s == 0 ? north : south;
          residual.add_on_side(s,
                               own,
                               sums.at_side(side, own.first).data,
                               own.step * sums.step(side),
                               has_lines && s != base ? along_line : centre);
        }
    if (!has_lines)
      return;

    const Places lines = sums.along(patch.sides[0], places);
    if (!earlier.empty())
      for_each_unknown(p, lines, [&](const std::size_t index) { earlier[index] = u[index]; });
    const std::size_t stride = level.buffers.component_stride();
    const std::array  ends   = {level.buffers.row(0, 0, 0), level.buffers.row(0, 0, 1)};
    smoothers[p].eliminate_lines(
      lines, u + p * level.patch_size(), residual.f, {ends[0], stride}, {ends[1], stride});
    for (unsigned int s = 0; s < 2; ++s)
      for (int k = 0; k < lines.count; ++k)
        add(m, sums.at_side(patch.sides[s], lines[k]), 1, {ends[s] + k, stride});
  }

  void
  Smoother::solve_chains(const Places &places)
  {
    const std::size_t size  = n_factors * m * m;
    const double     *first = chain_factors.data();
    for (const std::vector<unsigned int> &chain : level.patches.chains)
      {
        const int count = static_cast<int>(chain.size()) - 1;
        for (int t = 0; t < places.count; ++t)
          {
            const double *factors = first + (places[t] - 1) * chain.size() * size;
            const auto    node    = [&](const int k) {
              return level.skeleton.at_edge(chain[k + 1], places[t]);
            };
            const Out start = node(-1);
            substitute_forward(m, count, factors + size, node, start, start);
            Scratch change(m);
            add_product(m, change, 1, {factors}, start);
            copy(m, start, change);
            substitute_backward(m, count, factors + size, node, start, start);
          }
        first += (level.lattice.n - 1) * chain.size() * size;
      }
  }

  void
  Smoother::update_patch(const std::size_t p, const Places &places, double *u)
  {
    const Patch &patch       = level.patches.own[p];
    Skeleton    &changes     = level.skeleton;
    const auto   add_changes = [&](const double factor) {
      for (unsigned int s = 0; s < 3; ++s)
        if (level.patches.edges[patch.sides[s].edge].crossed)
          level.add_to_side(p, s, changes.along(patch.sides[s], places), factor, u);
    };
    add_changes(1);
    const Places lines = changes.along(patch.sides[0], places);
    if (patch.choice.has_lines())
      {
        const Out starts = {level.buffers.row(0, 0, 0), level.buffers.component_stride()};
        for (int k = 0; k < lines.count; ++k)
          copy(m, {starts.data + k, starts.stride}, changes.at_side(patch.sides[0], lines[k]));
        smoothers[p].solve_lines(lines, u + p * level.patch_size(), starts, level.buffers);
      }
    if (earlier.empty())
      return;
    add_changes(relaxation - 1);
    if (patch.choice.has_lines())
      for_each_unknown(p, lines, [&](const std::size_t index) {
        u[index] += (relaxation - 1) * (u[index] - earlier[index]);
      });
  }
} // namespace lobatto::internal::semistructured
