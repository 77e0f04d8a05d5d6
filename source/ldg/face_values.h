// The values that pass along the links of a level. Donors publish traces and receivers publish
// fluxes, the derivatives of their energy by those traces, all in one array. A tensor cell reads
// its neighbour's face directly if the two match, and otherwise an *input buffer* that sums the
// mapped contributions.
#pragma once

#include "level_assembly.h"

namespace lobatto::ldg::internal
{
  /// What passes along a link: to the receiver, or back to the donor.
  enum class LinkData
  {
    traces,
    fluxes
  };

  template <typename Number>
  class FaceValues
  {
  public:
    static constexpr std::uint32_t lanes = simd::lanes<Number>;

    /// @param boundary_inputs Whether Dirichlet faces get an input buffer for their data.
    FaceValues(const LevelAssembly &assembly, bool boundary_inputs);

    /// Brings in what other ranks have published. Collective.
    void
    exchange(LinkData data);

    /// Fills the input buffers of one group of the layout.
    void
    collect(LinkData data, std::size_t group);

    /// Where the two ends of a link with a general element publish.
    StridedRange
    published(const LinkData data, const std::uint32_t link) const
    {
      return general_links.at(link)[static_cast<std::size_t>(data)];
    }

    /// The index of the first pack of a face of a batch.
    std::size_t
    face_start(const std::size_t batch, const unsigned int face) const
    {
      return (batch * n_faces + face) * face_size * lanes;
    }

    /// What a face of a tensor cell takes in: on a Dirichlet face, its input buffer.
    StridedRange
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

    /// One of the contributions to some input buffers, which all pass through the same map.
    struct Term
    {
      /// Each by rows; none for the identity.
      std::array<std::vector<Number>, 2> factors;
      bool                               swap_before = false;
      bool                               swap_after  = false;

      /// Where it starts for each input buffer, in whole packs.
      std::vector<std::uint32_t> from;
      std::uint32_t              stride = 1;
    };

    /// Input buffers with the same terms. They share blocks of packs, a lane each.
    struct InputSums
    {
      std::vector<Term>          terms;
      std::vector<std::uint32_t> blocks;
      std::size_t                count = 0;
    };

    /// Adds a term to one of the blocks, or with the first term sets it.
    template <typename Set>
    void
    add_term(const InputSums &kind, std::size_t block, const Term &term);

    MPI_Comm     communicator;
    unsigned int n;
    unsigned int n_faces;
    unsigned int face_size;

    std::array<ExchangePlan<Number>, 2> plans;

    /// By the kind of data and group.
    std::array<std::vector<std::vector<InputSums>>, 2> input_sums;

    std::map<std::uint32_t, std::array<StridedRange, 2>> general_links;
    simd::Vector<Number>                                 scratch;
  };
} // namespace lobatto::ldg::internal
