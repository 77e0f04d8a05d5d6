#include <algorithm>
#include <utility>

#include "face_values.h"

namespace lobatto::ldg::internal
{
  template <typename Number>
  class FaceValues<Number>::Builder
  {
  public:
    Builder(FaceValues &face_values_, const LevelAssembly &assembly_)
      : face_values(face_values_)
      , assembly(assembly_)
      , mesh(assembly.mesh)
      , layout(*assembly.layout)
      , end(face_values.face_start(layout.slots.size() / lanes, 0))
      , zeros(allocate(face_values.face_size * lanes))
    {
    }

    void
    run(const bool boundary_inputs)
    {
      place_links();
      face_values.sources.assign(layout.slots.size() * face_values.n_faces, zeros);
      for (std::size_t g = 0; g < layout.groups.size(); ++g)
        for (std::size_t slot = layout.groups[g].first_slot; slot < layout.groups[g].last_slot;
             slot += lanes)
          for (unsigned int face = 0; face < face_values.n_faces; ++face)
            connect(g, slot / lanes, face, boundary_inputs);
      face_values.values.assign(end, 0);
      face_values.merges.reserve(2 * face_values.sources.size() / lanes);
      for (std::size_t first = 0; first < face_values.sources.size(); first += lanes)
        plan_merges(&face_values.sources[first]);
      face_values.first_merges.push_back(face_values.merges.size());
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
      return allocate(face_values.face_size * lanes);
    }

    StridedRange
    place(const Link &link, const std::uint32_t element, const unsigned int face)
    {
      if (mesh.elements[element].general)
        return {allocate(port_size(mesh, link)), 1};
      if (element < mesh.n_owned)
        {
          const std::uint32_t slot = layout.places[element];
          return {
            static_cast<std::uint32_t>(face_values.face_start(slot / lanes, face) + slot % lanes),
            lanes};
        }
      if (next_ghost % lanes == 0)
        next_ghost = allocate_block();
      return {next_ghost++, lanes};
    }

    void
    place_links()
    {
      ranges.reserve(mesh.links.size());
      for (const Link &link : mesh.links)
        {
          ranges.push_back({place(link, link.donor, 2 * link.donor_direction + 1),
                            place(link, link.receiver, 2 * link.receiver_direction)});
          if (link.surface)
            face_values.general_links[ranges.size() - 1] = ranges.back();
        }
      for (const auto &[rank, border] : mesh.borders)
        for (const std::uint32_t l : border.links)
          for (std::size_t side = 0; side < 2; ++side)
            {
              const Link &link      = mesh.links[l];
              auto       &neighbour = face_values.plans[side].neighbours[rank];
              const bool  own       = (side == 0 ? link.donor : link.receiver) < mesh.n_owned;
              for (unsigned int i = 0; i < port_size(mesh, link); ++i)
                (own ? neighbour.sources : neighbour.targets).push_back(ranges[l][side][i]);
            }
    }

    /// The map and the stride of a link's contribution, and where it starts.
    using Contribution = std::pair<std::pair<FaceMap, std::uint32_t>, std::uint32_t>;
    using Signature    = std::vector<Contribution::first_type>;

    /// Low faces take in traces, and high ones fluxes.
    void
    connect(const std::size_t  group,
            const std::size_t  batch,
            const unsigned int face,
            const bool         boundary_inputs)
    {
      const std::size_t side      = face % 2;
      const auto        direction = side == 0 ? &Link::receiver_direction : &Link::donor_direction;
      std::uint32_t     boundary  = none;
      for (std::uint32_t lane = 0; lane < lanes; ++lane)
        {
          const std::uint32_t cell = layout.slots[batch * lanes + lane];
          if (cell == none)
            continue;
          contributions.clear();
          for (const std::uint32_t l : (side == 0 ? assembly.received : assembly.donated)[cell])
            if (const Link &link = mesh.links[l]; link.*direction == face / 2)
              contributions.push_back(
                {{link.surface ? FaceMap() : FaceMap(mesh, link), ranges[l][side].stride},
                 ranges[l][side].first});

          std::uint32_t &source =
            face_values.sources[(batch * face_values.n_faces + face) * lanes + lane];
          if (contributions.size() == 1 && contributions[0].first == std::pair(FaceMap(), lanes))
            source = contributions[0].second;
          else if (!contributions.empty())
            source = add_input_sum(side, group);
          else if (boundary_inputs && mesh.elements[cell].faces[face] == FaceKind::dirichlet)
            source = (boundary = boundary == none ? allocate_block() : boundary) + lane;
        }
    }

    /// For the contributions just found.
    std::uint32_t
    add_input_sum(const std::size_t side, const std::size_t group)
    {
      std::ranges::sort(contributions);
      Signature signature;
      for (const Contribution &contribution : contributions)
        signature.push_back(contribution.first);
      std::vector<InputSums> &list = face_values.input_sums[side][group];
      const auto [entry, is_new]   = kinds.try_emplace({side, group, signature}, list.size());
      if (is_new)
        {
          list.emplace_back();
          for (const auto &[map, stride] : signature)
            list.back().terms.push_back(make_term(map, stride, side == 1));
        }
      InputSums &kind = list[entry->second];
      if (kind.count % lanes == 0)
        kind.blocks.push_back(allocate_block());
      for (std::size_t t = 0; t < contributions.size(); ++t)
        {
          kind.terms[t].from.resize(kind.blocks.size() * lanes, zeros);
          kind.terms[t].from[kind.count] = contributions[t].second;
        }
      return kind.blocks.back() + kind.count++ % lanes;
    }

    Term
    make_term(const FaceMap &map, const std::uint32_t stride, const bool transposed) const
    {
      Term term{.swap_before = map.orientation.swapped && transposed,
                .swap_after  = map.orientation.swapped && !transposed,
                .stride      = stride};
      for (unsigned int which = 0; which + 1 < mesh.dimension() && map != FaceMap(); ++which)
        {
          const Matrix factor  = map.factor(mesh.n, which);
          const Matrix by_rows = transposed ? factor : factor.transposed();
          term.factors[which].assign(entries(by_rows).begin(), entries(by_rows).end());
        }
      return term;
    }

    void
    plan_merges(const std::uint32_t *starts)
    {
      face_values.first_merges.push_back(face_values.merges.size());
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
          Merge &merge = face_values.merges.emplace_back(
            Merge{.first = b == 1 ? blocks[0] : none, .second = blocks[b]});
          for (std::uint32_t lane = 0; lane < lanes; ++lane)
            if (starts[lane] / lanes * lanes == blocks[b])
              merge.selection[lane] = lanes + starts[lane] % lanes;
            else
              merge.selection[lane] = b == 1 ? starts[lane] % lanes : lane;
        }
    }

    FaceValues                               &face_values;
    const LevelAssembly                      &assembly;
    const LevelMesh                          &mesh;
    const Layout                             &layout;
    std::uint32_t                             end;
    std::uint32_t                             zeros;
    std::uint32_t                             next_ghost = 0;
    simd::Vector<std::array<StridedRange, 2>> ranges;
    std::vector<Contribution>                 contributions;

    /// By side, group and signature, the index of those input buffers.
    std::map<std::tuple<std::size_t, std::size_t, Signature>, std::size_t> kinds;
  };

  template <typename Number>
  FaceValues<Number>::FaceValues(const LevelAssembly &assembly, const bool boundary_inputs)
    : communicator(assembly.mesh.communicator())
    , n(assembly.mesh.n)
    , n_faces(2 * assembly.mesh.dimension())
    , face_size(assembly.mesh.face_size())
  {
    for (auto &of_groups : input_sums)
      of_groups.resize(assembly.layout->groups.size());
    scratch.assign(std::size_t(2) * face_size * lanes, 0);
    Builder(*this, assembly).run(boundary_inputs);
  }

  template <typename Number>
  void
  FaceValues<Number>::exchange(const LinkData data)
  {
    plans[static_cast<std::size_t>(data)].copy(values.data(), communicator);
  }

  template <typename Number>
  void
  FaceValues<Number>::collect(const LinkData data, const std::size_t group)
  {
    const std::vector<InputSums> &list = input_sums[static_cast<std::size_t>(data)][group];
    if (!list.empty())
      simd::run([&](auto isa) {
        for (const InputSums &kind : list)
          for (std::size_t block = 0; block < kind.blocks.size(); ++block)
            for (const Term &term : kind.terms)
              add_term<decltype(isa)>(kind, block, term);
      });
  }

  template <typename Number>
  template <typename Set>
  void
  FaceValues<Number>::add_term(const InputSums &kind, const std::size_t block, const Term &term)
  {
    using Pack                 = simd::Pack<Number, Set>;
    const unsigned int size    = n;
    const unsigned int n_lines = face_size / n;
    Pack              *in      = simd::packs(Set(), scratch.data());
    Pack              *out     = in + face_size;

    std::array<std::uint32_t, lanes> starts;
    std::copy_n(&term.from[block * lanes], lanes, starts.begin());
    const Number *source = values.data();
    for (unsigned int line = 0; line < n_lines; ++line)
      for (unsigned int i = 0; i < size; ++i, source += term.stride)
        in[term.swap_before ? i * size + line : line * size + i] =
          Pack::gather(source, starts.data());

    // Each step takes the fast index and makes it the slow one.
    for (unsigned int which = 0; which < 2 && !term.factors[which].empty(); ++which)
      {
        const Number *factor = term.factors[which].data();
        for (unsigned int line = 0; line < n_lines; ++line)
          for (unsigned int i = 0; i < size; ++i)
            {
              Pack sum{};
              for (unsigned int j = 0; j < size; ++j)
                sum += factor[i * size + j] * in[line * size + j];
              out[i * n_lines + line] = sum;
            }
        std::swap(in, out);
      }
    const bool is_first = &term == kind.terms.data();
    Pack      *target   = simd::packs(Set(), &values[kind.blocks[block]]);
    for (unsigned int line = 0; line < n_lines; ++line)
      for (unsigned int i = 0; i < size; ++i, ++target)
        *target =
          (is_first ? Pack{} : *target) + in[term.swap_after ? i * size + line : line * size + i];
  }

  template class FaceValues<float>;
  template class FaceValues<double>;
} // namespace lobatto::ldg::internal
