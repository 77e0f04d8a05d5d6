// The order of Gauss-Seidel, and where the unknowns of a level lie in its vectors.
//
// Elements of one colour have no link with each other. Tensor cells fill *slots*, colour by colour;
// a *batch* is as many slots as a pack has lanes, and is stored pack by pack. General elements
// follow, one after another.
#pragma once

#include <lobatto/ldg/options.h>
#include <lobatto/numerics/simd.h>

#include "level_mesh.h"

namespace lobatto::ldg::internal
{
  /// The entries `first + i * stride` of an array.
  struct StridedRange
  {
    std::uint32_t first  = 0;
    std::uint32_t stride = 1;

    std::size_t
    operator[](const std::size_t i) const
    {
      return first + i * stride;
    }
  };

  /// A colour for each element, ghosts too, that does not depend on the partition. The sequential
  /// order has a colour for each wavefront of the sweep along the space-filling curve. Collective.
  std::vector<std::uint32_t>
  colour_elements(const LevelMesh &mesh, Smoother order);

  struct Layout
  {
    /// Groups start at multiples of this, so that both precisions have the same slots.
    static constexpr std::size_t slot_alignment = simd::lanes<float>;

    /// Collective.
    Layout(const LevelMesh &mesh, Smoother order);

    /// An element is *entangled* if its flux to one donor depends on the trace of a donor of
    /// another colour, so that it goes stale within a sweep. Group 2c + 1 holds the entangled
    /// elements of colour c, and group 2c the others.
    struct Group
    {
      std::size_t first_slot    = 0;
      std::size_t last_slot     = 0;
      std::size_t first_general = 0;
      std::size_t last_general  = 0;
    };
    std::vector<Group> groups;

    /// The colour of each element, ghosts too.
    std::vector<std::uint32_t> colours;

    /// For each colour, the entangled groups that its elements donate to, and whether any rank has
    /// such a group.
    std::vector<std::vector<std::uint32_t>> stale_groups;
    std::vector<bool>                       needs_refresh;

    /// The element in each slot, or `none`; and the general elements.
    std::vector<std::uint32_t> slots;
    std::vector<std::uint32_t> generals;

    /// For each owned element its slot, or the number of slots plus its index into `generals`.
    std::vector<std::uint32_t> places;

    std::size_t cell_size = 0;

    /// The size of a vector.
    std::size_t
    size() const
    {
      return (slots.size() + generals.size()) * cell_size;
    }

    template <typename Number>
    StridedRange
    unknowns(const std::size_t element) const
    {
      constexpr std::uint32_t lanes = simd::lanes<Number>;
      const std::size_t       place = places[element];
      if (place >= slots.size())
        return {static_cast<std::uint32_t>(place * cell_size), 1};
      return {static_cast<std::uint32_t>(place / lanes * lanes * cell_size + place % lanes), lanes};
    }
  };
} // namespace lobatto::ldg::internal
