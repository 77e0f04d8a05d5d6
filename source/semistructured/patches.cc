#include <lobatto/base/parallel.h>

#include <boost/container/flat_set.hpp>
#include <boost/container/small_vector.hpp>

#include <algorithm>
#include <memory_resource>
#include <unordered_map>

#include "patches.h"

namespace lobatto::internal::semistructured
{
  namespace
  {
    /// An edge has at most two patches, so its set of ranks seldom needs an allocation.
    using RankSet = boost::container::small_flat_set<unsigned int, 2>;

    /// All patches and edges of the mesh. Every rank builds the whole layout, so its cost limits
    /// the gain from ranks, and it avoids an allocation for each edge.
    struct Layout
    {
      struct Incidence
      {
        unsigned int patch;
        unsigned int side;
      };

      explicit Layout(const DistributedTriangles &mesh)
      {
        // By Euler's formula this is the number of edges, to within the number of holes.
        const std::size_t n_edges = mesh.vertices.size() + mesh.cells.size();
        patches.reserve(mesh.cells.size());
        edges.reserve(n_edges);
        around.reserve(n_edges);
        numbers.reserve(n_edges);
      }

      void
      add_patch(const DistributedTriangles::Cell &cell, const SmootherChoice &choice)
      {
        Patch &patch = patches.emplace_back(Patch{cell, (choice.apex + 2) % 3, choice});
        for (unsigned int v = 0; v < 3; ++v)
          {
            const unsigned int from  = (v + patch.turns) % 3;
            patch.cell.vertices[v]   = cell.vertices[from];
            patch.cell.boundaries[v] = cell.boundaries[from];
            patch.cell.corners[v]    = cell.corners[from];
          }
        for (unsigned int side = 0; side < 3; ++side)
          {
            const auto [a, b]          = ends(patch, side);
            const auto [entry, is_new] = numbers.try_emplace(
              std::uint64_t(std::min(a, b)) << 32U | std::max(a, b), edges.size());
            if (is_new)
              {
                edges.push_back({{a, b}});
                around.emplace_back();
              }
            patch.sides[side] = {.edge = entry->second, .owned = is_new};
            around[entry->second].push_back({static_cast<unsigned int>(patches.size() - 1), side});
          }
      }

      static std::array<unsigned int, 2>
      ends(const Patch &patch, const unsigned int side)
      {
        return {patch.cell.vertices[side_vertices[side][0]],
                patch.cell.vertices[side_vertices[side][1]]};
      }

      bool
      is_flank(const Incidence &at) const
      {
        return at.side != base && patches[at.patch].choice.has_lines();
      }

      std::ptrdiff_t
      n_flanks(const unsigned int edge) const
      {
        return std::ranges::count_if(around[edge],
                                     [this](const Incidence &at) { return is_flank(at); });
      }

      /// Follows the lines from an edge, and turns each edge on the way like the one before it.
      void
      add_chain(unsigned int edge, std::vector<bool> &visited)
      {
        std::vector<unsigned int> chain = {edge};
        for (;;)
          {
            const auto next = std::ranges::find_if(around[edge], [&](const Incidence &at) {
              return is_flank(at) && !visited[at.patch];
            });
            if (next == around[edge].end())
              break;
            visited[next->patch] = true;
            Patch &patch         = patches[next->patch];
            patch.entry          = next->side;
            const bool reversed  = ends(patch, patch.entry) != edges[edge].vertices;
            edge                 = patch.sides[1 - patch.entry].edge;
            if (edge == chain[0])
              break;
            edges[edge].vertices = ends(patch, 1 - patch.entry);
            if (reversed)
              std::ranges::reverse(edges[edge].vertices);
            chain.push_back(edge);
          }
        if (chain.size() > 1)
          chains.push_back(std::move(chain));
      }

      /// Open chains are followed from an end, and what is then left are rings.
      void
      link_chains()
      {
        std::vector<bool> visited(patches.size());
        for (const std::ptrdiff_t flanks : {1, 2})
          for (unsigned int edge = 0; edge < edges.size(); ++edge)
            if (n_flanks(edge) == flanks)
              add_chain(edge, visited);
        for (Patch &patch : patches)
          for (unsigned int side = 0; side < 3; ++side)
            patch.sides[side].reversed =
              ends(patch, side) != edges[patch.sides[side].edge].vertices;
      }

      void
      classify_edges(const Terms &terms)
      {
        for (unsigned int e = 0; e < edges.size(); ++e)
          {
            Edge              &edge = edges[e];
            const unsigned int part =
              patches[around[e][0].patch].cell.boundaries[around[e][0].side];
            for (unsigned int k = 0; k < terms.m && part != interior_face; ++k)
              if (terms.forms[k].has_type(part, BoundaryType::dirichlet))
                edge.fixed |= 1U << k;
            if (edge.fixed + 1 == 1U << terms.m)
              continue;
            edge.crossed = n_flanks(e) > 0;
            edge.framed =
              !edge.crossed || std::ranges::any_of(around[e], [this](const Incidence &at) {
                return at.side == base && patches[at.patch].choice.has_lines();
              });
          }
      }

      /// For each edge, the ranks that have a patch at it.
      std::vector<RankSet>
      ranks_at_edges() const
      {
        std::vector<RankSet> ranks(edges.size());
        for (const Patch &patch : patches)
          for (const Patch::Side &side : patch.sides)
            ranks[side.edge].insert(patch.cell.owner);
        return ranks;
      }

      /// Each rank of a chain solves for all of its edges.
      std::vector<RankSet>
      spread_along_chains(std::vector<RankSet> ranks) const
      {
        for (const std::vector<unsigned int> &chain : chains)
          {
            RankSet all;
            for (const unsigned int edge : chain)
              all.insert(ranks[edge].begin(), ranks[edge].end());
            for (const unsigned int edge : chain)
              ranks[edge] = all;
          }
        return ranks;
      }

      std::vector<Patch>                                        patches;
      std::vector<Edge>                                         edges;
      std::vector<boost::container::small_vector<Incidence, 2>> around;
      std::vector<std::vector<unsigned int>>                    chains;
      std::pmr::monotonic_buffer_resource                       arena;
      std::pmr::unordered_map<std::uint64_t, unsigned int>      numbers{&arena};
    };

    /// Gives the rank its edges and partners, and returns the local number of each edge.
    std::vector<unsigned int>
    select_edges(const Layout &layout, const unsigned int rank, Patches &local)
    {
      const auto                givers  = layout.ranks_at_edges();
      const auto                holders = layout.spread_along_chains(givers);
      std::vector<unsigned int> numbers(layout.edges.size(), interior_face);
      for (std::size_t e = 0; e < numbers.size(); ++e)
        if (holders[e].contains(rank))
          {
            numbers[e]   = local.edges.size();
            Edge &edge   = local.edges.emplace_back(layout.edges[e]);
            edge.touched = givers[e].contains(rank);
            edge.owned   = layout.patches[layout.around[e][0].patch].cell.owner == rank;
            for (const unsigned int other : holders[e])
              {
                if (other != rank && edge.touched)
                  local.partners[other].sent.push_back(numbers[e]);
                if (other != rank && givers[e].contains(other))
                  local.partners[other].received.push_back(numbers[e]);
              }
          }
      return numbers;
    }
  } // namespace

  Patches::Patches(std::shared_ptr<const DistributedTriangles> coarse,
                   const std::vector<SmootherChoice>          &choices,
                   const Terms                                &terms,
                   MPI_Comm                                    mpi_communicator)
    : mesh(std::move(coarse))
    , communicator(mpi_communicator)
    , m(terms.m)
    , fixed_at_vertex(mesh->vertices.size())
  {
    Layout            layout(*mesh);
    std::vector<bool> seen(mesh->vertices.size());
    for (std::size_t c = 0; c < mesh->cells.size(); ++c)
      {
        layout.add_patch(mesh->cells[c], choices[c]);
        Patch &patch = layout.patches.back();
        patch.cell.owner =
          std::size_t(patch.cell.id) * parallel::size(communicator) / mesh->n_global;
        for (unsigned int v = 0; v < 3; ++v)
          {
            patch.owns_vertex[v]         = !seen[patch.cell.vertices[v]];
            seen[patch.cell.vertices[v]] = true;
          }
      }
    layout.link_chains();
    layout.classify_edges(terms);

    n_edges = layout.edges.size();
    for (unsigned int e = 0; e < n_edges; ++e)
      {
        n_continuing += layout.n_flanks(e) == 2 ? 1 : 0;
        n_overlapping += layout.n_flanks(e) == 1 && layout.around[e].size() == 2 ? 1 : 0;
        for (const unsigned int vertex : layout.edges[e].vertices)
          fixed_at_vertex[vertex] |= layout.edges[e].fixed;
      }

    const unsigned int              rank    = parallel::rank(communicator);
    const std::vector<unsigned int> numbers = select_edges(layout, rank, *this);
    own.reserve(layout.patches.size() / parallel::size(communicator) + 1);
    for (const Patch &patch : layout.patches)
      if (patch.cell.owner == rank)
        for (Patch::Side &side : own.emplace_back(patch).sides)
          side.edge = numbers[side.edge];
    for (const std::vector<unsigned int> &chain : layout.chains)
      if (numbers[chain[0]] != interior_face)
        for (unsigned int &edge : chains.emplace_back(chain))
          edge = numbers[edge];
  }

  std::uint64_t
  Patches::n_nodes(const std::uint64_t n) const
  {
    return mesh->vertices.size() + n_edges * (n - 1) + mesh->n_global * ((n - 1) * (n - 2) / 2);
  }
} // namespace lobatto::internal::semistructured
