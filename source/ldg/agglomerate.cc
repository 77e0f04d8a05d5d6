#include <lobatto/base/parallel.h>

#include <algorithm>
#include <deque>
#include <memory_resource>
#include <numeric>
#include <unordered_map>

#include "agglomerate.h"

namespace lobatto::ldg::internal
{
  namespace
  {
    /// A link of the fine mesh between different coarse elements, or across a periodic side.
    struct FineLink
    {
      const Link           *link     = nullptr;
      const ElementSummary *donor    = nullptr;
      const ElementSummary *receiver = nullptr;

      std::uint32_t coarse_donor    = 0;
      std::uint32_t coarse_receiver = 0;
    };

    /// One that another rank has sent.
    struct GuestLink
    {
      Link                          link;
      std::array<ElementSummary, 2> ends;
      std::array<Parent, 2>         parents;
    };

    /// A penalty between two elements that is inherited in full outgrows their own energy, which
    /// stalls block Gauss-Seidel. The interface's is large, so it shrinks nearly with the mesh
    /// size.
    std::shared_ptr<const Surface>
    with_weaker_penalty(Surface surface)
    {
      for (double &weight : surface.rule.weights.column(surface_measure::penalty))
        weight *= 0.6;
      return std::make_shared<Surface>(std::move(surface));
    }

    class Agglomerator
    {
    public:
      Agglomerator(const LevelMesh    &fine_mesh,
                   std::vector<Parent> their_parents,
                   const unsigned int  n)
        : fine(fine_mesh)
        , parents(std::move(their_parents))
        , rank(parallel::rank(fine.communicator()))
        , coarse{.background = fine.background, .n = n}
      {
      }

      Agglomeration
      run(const Coarsening coarsening)
      {
        fine.share(parents);
        const std::vector<ElementId> guest_parents = move_children();
        number_parents(guest_parents);
        join_children(coarsening);

        simd::Vector<FineLink> links = collect_links();
        connect_ghosts(links);
        join_links(links);
        coarse.find_borders();
        return {std::move(coarse), std::move(parent_map)};
      }

    private:
      std::vector<ElementId>
      move_children()
      {
        Buffers buffers;
        for (std::uint32_t e = 0; e < fine.n_owned; ++e)
          if (const unsigned int owner = parents[e].owner; owner != rank)
            {
              buffers[owner].put(parents[e].id);
              pack(buffers[owner], fine.elements[e]);
              parent_map.sent[owner].push_back(e);
            }
        std::vector<ElementId> ids;
        for (auto &[sender, buffer] : deliver(std::move(buffers), fine.communicator()))
          while (!buffer.exhausted())
            {
              parent_map.received[sender].push_back(fine.n_owned + ids.size());
              ids.push_back(buffer.take<ElementId>());
              unpack(buffer, parent_map.remote_children.emplace_back());
            }
        return ids;
      }

      std::uint32_t
      index_of(const ElementId &id)
      {
        if (!coarse.elements.empty() && coarse.elements.back().id == id)
          return coarse.elements.size() - 1;
        const auto [entry, is_new] = indices.try_emplace(id, coarse.elements.size());
        if (is_new)
          coarse.elements.push_back({{.id = id}});
        return entry->second;
      }

      std::uint32_t
      index_of(const Parent &parent)
      {
        const std::uint32_t index = index_of(parent.id);
        if (index == coarse.n_owned + coarse.owners.size())
          coarse.owners.push_back(parent.owner);
        return index;
      }

      /// Children that lie within their parents come first, which keeps the order of the curve.
      void
      number_parents(const std::vector<ElementId> &guest_parents)
      {
        std::size_t n_runs = guest_parents.size() + fine.owners.size();
        for (std::size_t e = 0; e < fine.n_owned; ++e)
          n_runs += e > 0 && parents[e].id == parents[e - 1].id ? 0 : 1;
        coarse.elements.reserve(n_runs);
        indices.reserve(n_runs);

        parent_map.parents.assign(fine.n_owned, none);
        for (const bool within : {true, false})
          for (std::size_t e = 0; e < fine.n_owned; ++e)
            if (parents[e].owner == rank && parent_map.parents[e] == none &&
                (!within || parents[e].id.octant.contains(fine.elements[e].id.octant)))
              parent_map.parents[e] = index_of(parents[e].id);
        for (const ElementId &id : guest_parents)
          parent_map.parents.push_back(index_of(id));
        coarse.n_owned = coarse.elements.size();
      }

      void
      join_children(const Coarsening coarsening)
      {
        std::vector<std::uint32_t> starts(coarse.n_owned + 2);
        for (const std::uint32_t parent : parent_map.parents)
          if (parent != none)
            ++starts[parent + 2];
        std::partial_sum(starts.begin(), starts.end(), starts.begin());
        std::vector<const Element *> children(starts.back());
        for (std::size_t child = 0; child < parent_map.parents.size(); ++child)
          if (parent_map.parents[child] != none)
            children[starts[parent_map.parents[child] + 1]++] = &parent_map.child(fine, child);

        ElementJoiner join(fine, coarse, coarsening);
        for (std::size_t e = 0; e < coarse.n_owned; ++e)
          coarse.elements[e] =
            join(coarse.elements[e].id, {&children[starts[e]], starts[e + 1] - starts[e]});
      }

      /// The owner of a link's receiver hands it to the owners of both parents.
      simd::Vector<FineLink>
      collect_links()
      {
        const auto parent_index = [&](const std::uint32_t e) {
          return e < fine.n_owned && parent_map.parents[e] != none ? parent_map.parents[e]
                                                                   : index_of(parents[e]);
        };
        simd::Vector<FineLink> links;
        Buffers                buffers;
        links.reserve(fine.links.size());
        for (const Link &link : fine.links)
          {
            const Parent &from = parents[link.donor];
            const Parent &to   = parents[link.receiver];
            if (link.receiver >= fine.n_owned || (from.id == to.id && !link.periodic))
              continue;
            const ElementSummary &donor    = fine.elements[link.donor];
            const ElementSummary &receiver = fine.elements[link.receiver];
            const auto            hand_to  = [&](const unsigned int owner) {
              if (owner == rank)
                return links.push_back({&link,
                                        &donor,
                                        &receiver,
                                        parent_index(link.donor),
                                        parent_index(link.receiver)});
              pack(buffers[owner], link);
              buffers[owner].put(std::array{donor, receiver});
              buffers[owner].put(std::array{from, to});
            };
            hand_to(to.owner);
            if (from.owner != to.owner)
              hand_to(from.owner);
          }
        for (auto &[sender, buffer] : deliver(std::move(buffers), fine.communicator()))
          while (!buffer.exhausted())
            {
              GuestLink &remote_child = guest_links.emplace_back();
              unpack(buffer, remote_child.link);
              buffer.get(remote_child.ends);
              buffer.get(remote_child.parents);
              links.push_back({&remote_child.link,
                               &remote_child.ends[0],
                               &remote_child.ends[1],
                               index_of(remote_child.parents[0]),
                               index_of(remote_child.parents[1])});
            }
        return links;
      }

      void
      connect_ghosts(const simd::Vector<FineLink> &links)
      {
        for (const FineLink &link : links)
          if (std::max(link.coarse_donor, link.coarse_receiver) >= coarse.n_owned)
            coarse.links.push_back({{link.coarse_donor, link.coarse_receiver}});
        coarse.find_borders();
        coarse.share(coarse.elements);
        coarse.links.clear();
      }

      bool
      is_general(const std::uint32_t element) const
      {
        return coarse.elements[element].general;
      }

      void
      join_links(simd::Vector<FineLink> &links)
      {
        std::deque<Link> with_surfaces;
        for (FineLink &link : links)
          if (!link.link->surface &&
              (is_general(link.coarse_donor) || is_general(link.coarse_receiver)))
            link.link =
              &with_surfaces.emplace_back(Link{*link.link,
                                               std::make_shared<Surface>(face_surface(
                                                 fine, *link.donor, *link.receiver, *link.link))});

        const auto key = [&](const FineLink &link) {
          return link_key(*link.link,
                          link.link->surface && is_general(link.coarse_donor) &&
                            is_general(link.coarse_receiver));
        };
        const auto before = [&](const FineLink &a, const FineLink &b) {
          if (a.coarse_receiver != b.coarse_receiver)
            return a.coarse_receiver < b.coarse_receiver;
          return a.coarse_donor != b.coarse_donor ? a.coarse_donor < b.coarse_donor
                                                  : key(a) < key(b);
        };
        std::ranges::sort(links, before);
        coarse.links.reserve(links.size());
        for (auto first = links.begin(); first != links.end();)
          {
            const auto last = std::find_if(
              first + 1, links.end(), [&](const FineLink &link) { return before(*first, link); });
            Link &link    = coarse.links.emplace_back(*first->link);
            link.donor    = first->coarse_donor;
            link.receiver = first->coarse_receiver;
            if (link.surface && last - first > 1)
              link.surface = join_surfaces({first, last});
            if (link.receiver_direction == curved &&
                coarse.elements[link.receiver].id.octant.level < first->receiver->id.octant.level)
              link.surface = with_weaker_penalty(*link.surface);
            first = last;
          }
      }

      std::shared_ptr<const Surface>
      join_surfaces(const std::span<const FineLink> links) const
      {
        const Surface &first = *links[0].link->surface;
        Box            box   = first.rule.box;
        for (const FineLink &link : links)
          box.include(link.link->surface->rule.box);
        if (const unsigned int k = links[0].link->receiver_direction; k != curved)
          box.upper[k] = box.lower[k];
        Surface sum{BoxRule(box, 2 * coarse.n - 1, first.rule.weights.columns()), first.shift};
        for (const FineLink &link : links)
          sum.rule.add(link.link->surface->rule);
        return std::make_shared<Surface>(std::move(sum));
      }

      struct Hash
      {
        std::size_t
        operator()(const ElementId &id) const
        {
          return id.hash();
        }
      };

      const LevelMesh                                        &fine;
      std::vector<Parent>                                     parents;
      unsigned int                                            rank;
      LevelMesh                                               coarse;
      ParentMap                                               parent_map;
      std::pmr::monotonic_buffer_resource                     memory;
      std::pmr::unordered_map<ElementId, std::uint32_t, Hash> indices{&memory};
      std::deque<GuestLink>                                   guest_links;
    };
  } // namespace

  Agglomeration
  agglomerate(const LevelMesh    &fine,
              std::vector<Parent> parents,
              const unsigned int  n,
              const Coarsening    coarsening)
  {
    return Agglomerator(fine, std::move(parents), n).run(coarsening);
  }

  std::vector<Parent>
  same_elements(const LevelMesh &mesh)
  {
    const unsigned int  rank = parallel::rank(mesh.communicator());
    std::vector<Parent> parents(mesh.n_owned);
    for (std::size_t e = 0; e < mesh.n_owned; ++e)
      parents[e] = {mesh.elements[e].id, rank};
    return parents;
  }
} // namespace lobatto::ldg::internal
