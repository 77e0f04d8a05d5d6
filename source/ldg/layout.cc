#include <lobatto/base/errors.h>
#include <lobatto/base/parallel.h>

#include <algorithm>
#include <numeric>

#include "layout.h"

namespace lobatto::ldg::internal
{
  namespace
  {
    /// Calls a function with the other end of each of an element's links.
    class Neighbours
    {
    public:
      explicit Neighbours(const LevelMesh &its_mesh)
        : mesh(its_mesh)
        , donated(mesh, &Link::donor)
        , received(mesh, &Link::receiver)
      {
      }

      template <typename Visit>
      void
      operator()(const std::uint32_t element, const Visit &visit) const
      {
        for (const std::uint32_t l : donated[element])
          if (mesh.links[l].receiver != element)
            visit(mesh.links[l].receiver);
        for (const std::uint32_t l : received[element])
          if (mesh.links[l].donor != element)
            visit(mesh.links[l].donor);
      }

    private:
      const LevelMesh &mesh;
      Incidence        donated;
      Incidence        received;
    };

    std::vector<std::uint32_t>
    wavefronts(const LevelMesh &mesh)
    {
      const Neighbours                 neighbours(mesh);
      const std::vector<std::uint64_t> numbers = global_numbers(mesh);
      std::vector<std::uint32_t>       fronts(mesh.elements.size());
      for (bool changed = true; parallel::any(changed, mesh.communicator()); mesh.share(fronts))
        {
          changed = false;
          for (std::uint32_t e = 0; e < mesh.n_owned; ++e)
            neighbours(e, [&](const std::uint32_t other) {
              if (numbers[other] < numbers[e] && fronts[other] >= fronts[e])
                {
                  fronts[e] = fronts[other] + 1;
                  changed   = true;
                }
            });
        }
      return fronts;
    }

    /// If two neighbours want the same colour, the one that comes first keeps it: a small cell
    /// before a large one, because there are more of those, and a general element last.
    bool
    comes_first(const Element &a, const Element &b)
    {
      return std::tuple(!a.general, a.id.octant.level, a.id.hash(), a.id) >
             std::tuple(!b.general, b.id.octant.level, b.id.hash(), b.id);
    }

    /// A chequerboard where there is one. Elsewhere, as in Jones and Plassmann's algorithm,
    /// elements take the first colour that is free once all neighbours that come first have theirs.
    std::vector<std::uint32_t>
    few_colours(const LevelMesh &mesh)
    {
      std::vector<std::uint32_t> wanted;
      wanted.reserve(mesh.elements.size());
      for (const Element &element : mesh.elements)
        {
          const auto &[tree, level, position] = element.id.octant;
          wanted.push_back(level == 0 ? mesh.background->parities[tree]
                                      : (position[0] + position[1] + position[2]) % 2);
        }
      std::vector<std::uint32_t> colours = wanted;
      for (const Link &link : mesh.links)
        if (wanted[link.donor] == wanted[link.receiver] && link.donor != link.receiver)
          colours[comes_first(mesh.elements[link.donor], mesh.elements[link.receiver])
                    ? link.receiver
                    : link.donor] = none;

      std::vector<std::uint32_t> waiting;
      for (std::uint32_t e = 0; e < mesh.n_owned; ++e)
        if (colours[e] == none)
          waiting.push_back(e);
      std::ranges::sort(waiting, [&](const std::uint32_t a, const std::uint32_t b) {
        return comes_first(mesh.elements[a], mesh.elements[b]);
      });
      std::optional<Neighbours> neighbours;
      if (!waiting.empty())
        neighbours.emplace(mesh);
      std::vector<std::uint32_t> taken;
      const auto                 choose = [&](const std::uint32_t e) {
        bool ready = true;
        taken.clear();
        (*neighbours)(e, [&](const std::uint32_t other) {
          taken.push_back(colours[other]);
          ready = ready &&
                  (colours[other] != none || comes_first(mesh.elements[e], mesh.elements[other]));
        });
        if (ready)
          for (colours[e] = 0; std::ranges::count(taken, colours[e]) > 0;)
            ++colours[e];
        return ready;
      };
      for (mesh.share(colours); parallel::any(!waiting.empty(), mesh.communicator());
           mesh.share(colours))
        std::erase_if(waiting, choose);
      return colours;
    }

    bool
    is_entangled(const LevelMesh                     &mesh,
                 const std::vector<std::uint32_t>    &colours,
                 const Element                       &element,
                 const std::span<const std::uint32_t> received)
    {
      const bool mixes_faces = element.general || element.variation == Variation::tensor;
      for (const std::uint32_t l : received)
        for (const std::uint32_t other : received)
          {
            const Link &a = mesh.links[l];
            const Link &b = mesh.links[other];
            if (a.donor == a.receiver ||
                (colours[a.donor] != colours[b.donor] &&
                 (mixes_faces || a.receiver_direction == b.receiver_direction)))
              return true;
          }
      return false;
    }

    /// Cells that take the same path through the kernels share batches.
    constexpr unsigned int n_kinds = 5;

    unsigned int
    kind_of(const Element &cell)
    {
      if (cell.rough)
        return 4;
      return cell.data ? 1 + static_cast<unsigned int>(cell.variation) : 0;
    }
  } // namespace

  std::vector<std::uint32_t>
  colour_elements(const LevelMesh &mesh, const Smoother order)
  {
    return order == Smoother::sequential ? wavefronts(mesh) : few_colours(mesh);
  }

  Layout::Layout(const LevelMesh &mesh, const Smoother order)
    : colours(colour_elements(mesh, order))
    , places(mesh.n_owned)
    , cell_size(mesh.cell_size())
  {
    const auto n_colours = static_cast<std::size_t>(
      1 + parallel::max(colours.empty() ? 0 : std::ranges::max(colours), mesh.communicator()));
    const Incidence received(mesh, &Link::receiver);

    // A list for each group and kind, with the general elements last.
    std::vector<std::array<std::vector<std::uint32_t>, n_kinds + 1>> lists(2 * n_colours);
    std::vector<double>                                              stale(n_colours);
    stale_groups.resize(n_colours);
    for (std::uint32_t e = 0; e < mesh.n_owned; ++e)
      {
        const Element      &element   = mesh.elements[e];
        const bool          entangled = is_entangled(mesh, colours, element, received[e]);
        const std::uint32_t group     = 2 * colours[e] + (entangled ? 1 : 0);
        lists[group][element.general ? n_kinds : kind_of(element)].push_back(e);
        for (const std::uint32_t l : received[e])
          if (const std::uint32_t colour = colours[mesh.links[l].donor];
              entangled && std::ranges::count(stale_groups[colour], group) == 0)
            {
              stale_groups[colour].push_back(group);
              stale[colour] = 1;
            }
      }
    parallel::max(stale, mesh.communicator());
    needs_refresh.assign(stale.begin(), stale.end());

    for (const auto &list : lists)
      {
        Group &group =
          groups.emplace_back(Group{.first_slot = slots.size(), .first_general = generals.size()});
        for (unsigned int kind = 0; kind < n_kinds; ++kind)
          slots.insert(slots.end(), list[kind].begin(), list[kind].end());
        slots.resize((slots.size() + slot_alignment - 1) / slot_alignment * slot_alignment, none);
        generals.insert(generals.end(), list.back().begin(), list.back().end());
        group.last_slot    = slots.size();
        group.last_general = generals.size();
      }
    for (std::uint32_t slot = 0; slot < slots.size(); ++slot)
      if (slots[slot] != none)
        places[slots[slot]] = slot;
    for (std::uint32_t i = 0; i < generals.size(); ++i)
      places[generals[i]] = slots.size() + i;

    // Indices have 32 bits, and the faces of a cell of degree one hold three times its unknowns.
    if (parallel::any(size() > none / 8, mesh.communicator()))
      throw InputError("Mesh", "a rank can hold 500 million unknowns at most; use more ranks");
  }
} // namespace lobatto::ldg::internal
