#include <lobatto/base/exchange.h>

#include <algorithm>
#include <numeric>
#include <set>

#include "level_mesh.h"

namespace lobatto::ldg::internal
{
  namespace
  {
    void
    pack_rule(Buffer &buffer, const BoxRule &rule)
    {
      buffer.put(rule.box);
      buffer.put(rule.sizes);
      buffer.put(rule.weights);
    }

    void
    unpack_rule(Buffer &buffer, BoxRule &rule)
    {
      buffer.get(rule.box);
      buffer.get(rule.sizes);
      buffer.get(rule.weights);
    }

    /// For each element, the first one of those that this rank's links connect it to.
    std::vector<std::uint32_t>
    local_components(const LevelMesh &mesh, const bool across_phases)
    {
      std::vector<std::uint32_t> roots(mesh.elements.size());
      std::iota(roots.begin(), roots.end(), 0);
      const auto root = [&](std::uint32_t e) {
        while (roots[e] != e)
          e = roots[e] = roots[roots[e]];
        return e;
      };
      for (const Link &link : mesh.links)
        if (across_phases || link.receiver_direction != curved)
          {
            const std::uint32_t a = root(link.donor);
            const std::uint32_t b = root(link.receiver);
            roots[std::max(a, b)] = std::min(a, b);
          }
      for (std::uint32_t e = 0; e < roots.size(); ++e)
        roots[e] = root(e);
      return roots;
    }

    /// The connected pieces that have no excluded element.
    template <typename Predicate>
    FloatingElements
    find_pieces(const LevelMesh &mesh, const bool across_phases, const Predicate &excludes)
    {
      // Each piece takes the least label in it: zero if it is excluded.
      const std::vector<std::uint32_t> roots  = local_components(mesh, across_phases);
      std::vector<std::uint64_t>       labels = global_numbers(mesh);
      for (std::size_t e = 0; e < labels.size(); ++e)
        labels[e] = excludes(mesh.elements[e]) ? 0 : labels[e] + 1;
      for (bool changed = true; changed; mesh.share(labels))
        {
          const std::vector<std::uint64_t> before = labels;
          for (std::size_t e = 0; e < labels.size(); ++e)
            labels[roots[e]] = std::min(labels[roots[e]], labels[e]);
          for (std::size_t e = 0; e < mesh.n_owned; ++e)
            labels[e] = labels[roots[e]];
          changed = parallel::any(
            !std::equal(labels.begin(), labels.begin() + mesh.n_owned, before.begin()),
            mesh.communicator());
        }

      std::set<std::uint64_t> known(labels.begin(), labels.begin() + mesh.n_owned);
      known.erase(0);
      for (const std::uint64_t label :
           parallel::all_gather(std::vector(known.begin(), known.end()), mesh.communicator()))
        known.insert(label);

      const std::vector<std::uint64_t> all(known.begin(), known.end());
      FloatingElements                 floating{static_cast<unsigned int>(all.size())};
      for (std::size_t e = 0; e < mesh.n_owned; ++e)
        floating.pieces.push_back(
          labels[e] == 0 ? none : std::ranges::lower_bound(all, labels[e]) - all.begin());
      return floating;
    }
  } // namespace

  std::uint64_t
  ElementId::hash() const
  {
    std::uint64_t h = (std::uint64_t(octant.tree) << 8U) + 2 * octant.level + phase;
    for (const std::uint32_t x : octant.position)
      {
        h = (h ^ h >> 29U) * 0x9e3779b97f4a7c15U + x;
        h = (h ^ h >> 32U) * 0xbf58476d1ce4e5b9U;
      }
    return h ^ h >> 31U;
  }

  Octant
  Background::reflect(Octant octant) const
  {
    for (unsigned int k = 0; k < dimension; ++k)
      if ((reflections[octant.tree] >> k & 1U) != 0)
        octant.position[k] ^= (1U << octant.level) - 1;
    return octant;
  }

  Box
  Background::box(const Octant &octant) const
  {
    const Box  &tree = boxes[octant.tree];
    const Point low  = octant.to_tree({0, 0, 0});
    const Point high = octant.to_tree({1, 1, 1});
    Box         result;
    for (unsigned int k = 0; k < dimension; ++k)
      {
        result.lower[k] = std::lerp(tree.lower[k], tree.upper[k], low[k]);
        result.upper[k] = std::lerp(tree.lower[k], tree.upper[k], high[k]);
      }
    return result;
  }

  double
  LevelMesh::n_global_elements() const
  {
    return parallel::sum(static_cast<double>(n_owned), communicator());
  }

  void
  LevelMesh::find_borders()
  {
    borders.clear();
    for (std::uint32_t l = 0; l < links.size(); ++l)
      if (const auto [own, ghost] = std::minmax(links[l].donor, links[l].receiver);
          ghost >= n_owned)
        {
          Border &border = borders[owners[ghost - n_owned]];
          border.mirrors.push_back(own);
          border.ghosts.push_back(ghost);
          border.links.push_back(l);
        }
    for (auto &[rank, border] : borders)
      {
        for (std::vector<std::uint32_t> *list : {&border.mirrors, &border.ghosts})
          {
            std::ranges::sort(*list, {}, [&](const std::uint32_t e) { return elements[e].id; });
            list->erase(std::unique(list->begin(), list->end()), list->end());
          }
        std::ranges::sort(border.links, {}, [&](const std::uint32_t l) {
          const Link &link = links[l];
          return std::tuple(
            elements[link.donor].id, elements[link.receiver].id, link_key(link, true));
        });
      }
  }

  BoxBasis
  LevelMesh::box_basis(const Element &element) const
  {
    if (element.general)
      return {element.data->rule.box, n, BoxBasis::Kind::legendre};
    return {background->box(element.id.octant), n, BoxBasis::Kind::nodal};
  }

  std::tuple<std::uint8_t, std::uint8_t, bool, double>
  link_key(const Link &link, const bool between_general_elements)
  {
    const bool on_plane =
      between_general_elements && link.surface && link.receiver_direction != curved;
    return {link.receiver_direction,
            link.donor_direction,
            link.periodic,
            on_plane ? link.surface->rule.box.lower[link.receiver_direction] : 0};
  }

  void
  pack(Buffer &buffer, const Element &element)
  {
    buffer.put(static_cast<const ElementSummary &>(element));
    buffer.put(element.data != nullptr);
    if (!element.data)
      return;
    buffer.put(element.data->diffusion);
    buffer.put(element.data->reaction);
    buffer.put(element.data->penalty);
    pack_rule(buffer, element.data->rule);
    buffer.put(element.data->basis);
  }

  void
  unpack(Buffer &buffer, Element &element)
  {
    element = {buffer.take<ElementSummary>()};
    if (!buffer.take<bool>())
      return;
    const auto data = std::make_shared<ElementData>();
    buffer.get(data->diffusion);
    buffer.get(data->reaction);
    buffer.get(data->penalty);
    unpack_rule(buffer, data->rule);
    buffer.get(data->basis);
    element.data = data;
  }

  void
  pack(Buffer &buffer, const Link &link)
  {
    buffer.put(static_cast<const LinkSummary &>(link));
    buffer.put(link.surface != nullptr);
    if (!link.surface)
      return;
    pack_rule(buffer, link.surface->rule);
    buffer.put(link.surface->shift);
  }

  void
  unpack(Buffer &buffer, Link &link)
  {
    link = {buffer.take<LinkSummary>()};
    if (!buffer.take<bool>())
      return;
    const auto surface = std::make_shared<Surface>();
    unpack_rule(buffer, surface->rule);
    buffer.get(surface->shift);
    link.surface = surface;
  }

  std::vector<std::uint64_t>
  global_numbers(const LevelMesh &mesh)
  {
    std::vector<std::uint64_t> numbers(mesh.n_owned);
    std::iota(numbers.begin(), numbers.end(), parallel::offset(mesh.n_owned, mesh.communicator()));
    mesh.share(numbers);
    return numbers;
  }

  FloatingElements
  find_floating_elements(const LevelMesh &mesh)
  {
    return find_pieces(mesh, true, [](const Element &element) { return element.anchored; });
  }

  unsigned int
  count_pieces(const LevelMesh &mesh, const std::uint32_t phase)
  {
    return find_pieces(
             mesh, false, [&](const Element &element) { return element.id.phase != phase; })
      .n_pieces;
  }

  Incidence::Incidence(const LevelMesh &mesh, std::uint32_t LinkSummary::*const end)
    : starts(mesh.elements.size() + 2)
    , links(mesh.links.size())
  {
    for (const Link &link : mesh.links)
      ++starts[link.*end + 2];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    for (std::uint32_t l = 0; l < links.size(); ++l)
      links[starts[mesh.links[l].*end + 1]++] = l;
  }
} // namespace lobatto::ldg::internal
