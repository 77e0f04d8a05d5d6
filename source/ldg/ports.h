// The traffic along the links of a level. Donors publish traces and receivers publish fluxes, the
// derivatives of their energy by those traces, all in one array. A tensor cell reads its
// neighbour's face directly if the two match, and otherwise an *inbox* that sums the mapped
// contributions.
#pragma once

#include "blueprint.h"

namespace lobatto::ldg::internal
{
  /// What passes along a link: to the receiver, or back to the donor.
  enum class Traffic
  {
    traces,
    fluxes
  };

  template <typename Number>
  class Ports
  {
  public:
    static constexpr std::uint32_t lanes = simd::lanes<Number>;

    /// @param boundary_inboxes Whether Dirichlet faces get an inbox for their data.
    Ports(const Blueprint &blueprint, bool boundary_inboxes);

    /// Brings in what other ranks have published. Collective.
    void
    exchange(Traffic traffic);

    /// Fills the inboxes of one group of the layout.
    void
    collect(Traffic traffic, std::size_t group);

    /// Where the two ends of a link with a general element publish.
    Stripe
    published(const Traffic traffic, const std::uint32_t link) const
    {
      return general_links.at(link)[static_cast<std::size_t>(traffic)];
    }

    /// The index of the first pack of a face of a batch.
    std::size_t
    face_start(const std::size_t batch, const unsigned int face) const
    {
      return (batch * n_faces + face) * face_size * lanes;
    }

    /// What a face of a tensor cell takes in: on a Dirichlet face, its inbox.
    Stripe
    input(const std::size_t slot, const unsigned int face) const
    {
      return {sources[(slot / lanes * n_faces + face) * lanes + slot % lanes], lanes};
    }

    /// One step in gathering the inputs of a face of a batch from whole packs: lane i becomes lane
    /// `selection[i]` of the two packs side by side. The first is the result so far if it is
    /// `none`.
    struct Merge
    {
      using Index = std::conditional_t<sizeof(Number) == 4, std::int32_t, std::int64_t>;

      std::array<Index, lanes> selection = {};
      std::uint32_t            first     = none;
      std::uint32_t            second    = 0;
    };

    simd::Vector<Number> values;

    /// For each batch, face and lane, where its input starts; the stride is `lanes`.
    std::vector<std::uint32_t> sources;

    /// The same as merges, for each batch and face in the manner of compressed rows.
    simd::Vector<Merge>        merges;
    std::vector<std::uint32_t> first_merges;

  private:
    class Builder;

    /// One of the contributions to some inboxes, which all pass through the same map.
    struct Term
    {
      /// Each by rows; none for the identity.
      std::array<std::vector<Number>, 2> factors;
      bool                               swap_before = false;
      bool                               swap_after  = false;

      /// Where it starts for each inbox, in whole packs.
      std::vector<std::uint32_t> from;
      std::uint32_t              stride = 1;
    };

    /// Inboxes with the same terms. They share blocks of packs, a lane each.
    struct Inboxes
    {
      std::vector<Term>          terms;
      std::vector<std::uint32_t> blocks;
      std::size_t                count = 0;
    };

    /// Adds a term to one of the blocks, or with the first term sets it.
    template <typename Set>
    void
    add_term(const Inboxes &kind, std::size_t block, const Term &term);

    MPI_Comm     communicator;
    unsigned int n;
    unsigned int n_faces;
    unsigned int face_size;

    std::array<Route<Number>, 2> routes;

    /// By traffic and group.
    std::array<std::vector<std::vector<Inboxes>>, 2> inboxes;

    std::map<std::uint32_t, std::array<Stripe, 2>> general_links;
    simd::Vector<Number>                           scratch;
  };
} // namespace lobatto::ldg::internal
