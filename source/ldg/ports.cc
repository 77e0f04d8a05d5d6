#include <algorithm>
#include <utility>

#include "ports.h"

namespace lobatto::ldg::internal
{
  template <typename Number>
  class Ports<Number>::Builder
  {
  public:
    Builder(Ports &its_ports, const Blueprint &its_blueprint)
      : ports(its_ports)
      , blueprint(its_blueprint)
      , mesh(blueprint.mesh)
      , layout(*blueprint.layout)
      , end(ports.face_start(layout.slots.size() / lanes, 0))
      , zeros(allocate(ports.face_size * lanes))
    {
    }

    void
    run(const bool boundary_inboxes)
    {
      place_links();
      ports.sources.assign(layout.slots.size() * ports.n_faces, zeros);
      for (std::size_t g = 0; g < layout.groups.size(); ++g)
        for (std::size_t slot = layout.groups[g].first_slot; slot < layout.groups[g].last_slot;
             slot += lanes)
          for (unsigned int face = 0; face < ports.n_faces; ++face)
            connect(g, slot / lanes, face, boundary_inboxes);
      ports.values.assign(end, 0);
      for (std::size_t first = 0; first < ports.sources.size(); first += lanes)
        plan_merges(&ports.sources[first]);
      ports.first_merges.push_back(ports.merges.size());
    }

  private:
    std::uint32_t
    allocate(const std::size_t size)
    {
      return std::exchange(end, end + size);
    }

    std::uint32_t
    allocate_block()
    {
      end = (end + lanes - 1) / lanes * lanes;
      return allocate(ports.face_size * lanes);
    }

    Stripe
    place(const Link &link, const std::uint32_t element, const unsigned int face)
    {
      if (mesh.elements[element].general)
        return {allocate(port_size(mesh, link)), 1};
      if (element < mesh.n_owned)
        {
          const std::uint32_t slot = layout.places[element];
          return {static_cast<std::uint32_t>(ports.face_start(slot / lanes, face) + slot % lanes),
                  lanes};
        }
      if (next_ghost % lanes == 0)
        next_ghost = allocate_block();
      return {next_ghost++, lanes};
    }

    void
    place_links()
    {
      stripes.reserve(mesh.links.size());
      for (const Link &link : mesh.links)
        {
          stripes.push_back({place(link, link.donor, 2 * link.donor_direction + 1),
                             place(link, link.receiver, 2 * link.receiver_direction)});
          if (link.surface)
            ports.general_links[stripes.size() - 1] = stripes.back();
        }
      for (const auto &[rank, border] : mesh.borders)
        for (const std::uint32_t l : border.links)
          for (std::size_t side = 0; side < 2; ++side)
            {
              const Link &link = mesh.links[l];
              auto       &leg  = ports.routes[side].legs[rank];
              const bool  own  = (side == 0 ? link.donor : link.receiver) < mesh.n_owned;
              for (unsigned int i = 0; i < port_size(mesh, link); ++i)
                (own ? leg.sources : leg.targets).push_back(stripes[l][side][i]);
            }
    }

    /// Low faces take in traces, and high ones fluxes.
    void
    connect(const std::size_t  group,
            const std::size_t  batch,
            const unsigned int face,
            const bool         boundary_inboxes)
    {
      const std::size_t side      = face % 2;
      const auto        direction = side == 0 ? &Link::receiver_direction : &Link::donor_direction;
      Inboxes          &group_inboxes = ports.inboxes[side][group];
      std::uint32_t     inbox         = none;
      std::uint32_t     boundary      = none;
      for (std::uint32_t lane = 0; lane < lanes; ++lane)
        {
          const std::uint32_t cell = layout.slots[batch * lanes + lane];
          if (cell == none)
            continue;
          std::uint32_t &source = ports.sources[(batch * ports.n_faces + face) * lanes + lane];
          if (boundary_inboxes && mesh.elements[cell].faces[face] == FaceKind::dirichlet)
            source = (boundary = boundary == none ? allocate_block() : boundary) + lane;
          for (const std::uint32_t l : (side == 0 ? blueprint.received : blueprint.donated)[cell])
            {
              const Link &link = mesh.links[l];
              if (link.*direction != face / 2)
                continue;
              const FaceMap map = link.surface ? FaceMap() : FaceMap(mesh, link);
              if (!link.surface && map == FaceMap())
                {
                  source = stripes[l][side].first;
                  continue;
                }
              if (inbox == none)
                group_inboxes.blocks.push_back(inbox = allocate_block());
              source                 = inbox + lane;
              Deliveries &deliveries = deliveries_for(group_inboxes, map, side == 1);
              deliveries.from.push_back(stripes[l][side]);
              deliveries.to.push_back(source);
            }
        }
    }

    Deliveries &
    deliveries_for(Inboxes &group_inboxes, const FaceMap &map, const bool transposed) const
    {
      const auto [entry, is_new] = group_inboxes.deliveries.try_emplace(map);
      Deliveries &deliveries     = entry->second;
      if (!is_new || map == FaceMap())
        return deliveries;
      (transposed ? deliveries.swap_before : deliveries.swap_after) = map.orientation.swapped;
      for (unsigned int which = 0; which + 1 < mesh.dimension(); ++which)
        {
          const Matrix factor  = map.factor(mesh.n, which);
          const Matrix by_rows = transposed ? factor : factor.transposed();
          deliveries.factors[which].assign(entries(by_rows).begin(), entries(by_rows).end());
        }
      return deliveries;
    }

    void
    plan_merges(const std::uint32_t *starts)
    {
      ports.first_merges.push_back(ports.merges.size());
      std::array<std::uint32_t, lanes + 1> blocks   = {};
      std::size_t                          n_blocks = 0;
      for (std::uint32_t lane = 0; lane < lanes; ++lane)
        if (const std::uint32_t block = starts[lane] / lanes * lanes;
            std::count(blocks.begin(), blocks.begin() + n_blocks, block) == 0)
          blocks[n_blocks++] = block;
      if (n_blocks == 1)
        blocks[n_blocks++] = blocks[0];
      for (std::size_t b = 1; b < n_blocks; ++b)
        {
          Merge &merge = ports.merges.emplace_back(
            Merge{.first = b == 1 ? blocks[0] : none, .second = blocks[b]});
          for (std::uint32_t lane = 0; lane < lanes; ++lane)
            if (starts[lane] / lanes * lanes == blocks[b])
              merge.selection[lane] = lanes + starts[lane] % lanes;
            else
              merge.selection[lane] = b == 1 ? starts[lane] % lanes : lane;
        }
    }

    Ports                             &ports;
    const Blueprint                   &blueprint;
    const LevelMesh                   &mesh;
    const Layout                      &layout;
    std::uint32_t                      end;
    std::uint32_t                      zeros;
    std::uint32_t                      next_ghost = 0;
    std::vector<std::array<Stripe, 2>> stripes;
  };

  template <typename Number>
  Ports<Number>::Ports(const Blueprint &blueprint, const bool boundary_inboxes)
    : communicator(blueprint.mesh.communicator())
    , n(blueprint.mesh.n)
    , n_faces(2 * blueprint.mesh.dimension())
    , face_size(blueprint.mesh.face_size())
  {
    for (std::vector<Inboxes> &of_groups : inboxes)
      of_groups.resize(blueprint.layout->groups.size());
    scratch.assign(std::size_t(2) * face_size * lanes, 0);
    Builder(*this, blueprint).run(boundary_inboxes);
  }

  template <typename Number>
  void
  Ports<Number>::exchange(const Traffic traffic)
  {
    routes[static_cast<std::size_t>(traffic)].copy(values.data(), communicator);
  }

  template <typename Number>
  void
  Ports<Number>::collect(const Traffic traffic, const std::size_t group)
  {
    const Inboxes &group_inboxes = inboxes[static_cast<std::size_t>(traffic)][group];
    for (const std::uint32_t block : group_inboxes.blocks)
      std::fill_n(&values[block], face_size * lanes, 0);
    for (const auto &[map, deliveries] : group_inboxes.deliveries)
      if (!deliveries.factors[0].empty())
        add_mapped(deliveries);
      else
        for (std::size_t i = 0; i < deliveries.to.size(); ++i)
          for (unsigned int q = 0; q < face_size; ++q)
            values[deliveries.to[i] + q * lanes] += values[deliveries.from[i][q]];
  }

  template <typename Number>
  void
  Ports<Number>::add_mapped(const Deliveries &deliveries)
  {
    simd::run([&](auto isa) {
      using Pack                 = simd::Pack<Number, decltype(isa)>;
      const unsigned int n_lines = face_size / n;
      const auto         swapped = [&](const unsigned int q) { return q % n * n + q / n; };
      for (std::size_t first = 0; first < deliveries.to.size(); first += lanes)
        {
          const std::size_t count = std::min<std::size_t>(lanes, deliveries.to.size() - first);
          std::array<std::uint32_t, lanes> starts = {};
          for (std::size_t lane = 0; lane < count; ++lane)
            starts[lane] = deliveries.from[first + lane].first;
          Pack *in  = simd::packs(isa, scratch.data());
          Pack *out = in + face_size;
          for (unsigned int q = 0; q < face_size; ++q)
            in[deliveries.swap_before ? swapped(q) : q] =
              Pack::gather(&values[q * lanes], starts.data());

          // Each step takes the fast index and makes it the slow one.
          for (unsigned int which = 0; which < 2 && !deliveries.factors[which].empty(); ++which)
            {
              for (unsigned int line = 0; line < n_lines; ++line)
                for (unsigned int i = 0; i < n; ++i)
                  {
                    Pack sum{};
                    for (unsigned int j = 0; j < n; ++j)
                      sum += deliveries.factors[which][i * n + j] * in[line * n + j];
                    out[i * n_lines + line] = sum;
                  }
              std::swap(in, out);
            }
          for (unsigned int q = 0; q < face_size; ++q)
            {
              const auto *result =
                reinterpret_cast<const Number *>(&in[deliveries.swap_after ? swapped(q) : q]);
              for (std::size_t lane = 0; lane < count; ++lane)
                values[deliveries.to[first + lane] + q * lanes] += result[lane];
            }
        }
    });
  }

  template class Ports<float>;
  template class Ports<double>;
} // namespace lobatto::ldg::internal
