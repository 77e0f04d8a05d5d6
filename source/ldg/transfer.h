// Interpolation I, which is the identity on functions, and its transpose (thesis, 4.3.2 and 4.3.5).
#pragma once

#include "agglomerate.h"
#include "dense_block.h"
#include "layout.h"

namespace lobatto::ldg::internal
{
  /// From a parent's unknowns to those of one of its children.
  Matrix
  interpolation_matrix(const LevelMesh &fine,
                       const Element   &child,
                       const LevelMesh &coarse,
                       const Element   &parent);

  /// Fine vectors have room for the guests after their own unknowns. All members are collective.
  template <typename Number>
  class Transfer
  {
  public:
    Transfer(const LevelMesh     &fine,
             const Layout        &fine_layout,
             const Agglomeration &coarse,
             const Layout        &coarse_layout);

    std::size_t
    fine_size() const
    {
      return end_of_guests;
    }

    /// coarse = Iᵀ fine.
    void
    restrict_to(Number *fine, Number *coarse);

    /// fine -= I coarse.
    void
    subtract_from(Number *fine, const Number *coarse);

  private:
    static constexpr std::size_t lanes = simd::lanes<Number>;

    /// The children in the same place, of a batch of tensor cells.
    struct Brood
    {
      std::uint32_t batch  = 0;
      unsigned int  number = 0;

      /// Where each lane's child starts; `absent` points to zeros.
      std::array<std::uint32_t, lanes> starts = {};
    };

    struct GeneralChild
    {
      StridedRange child;
      std::size_t  parent = 0;

      /// Into `matrices`, where the transpose follows; `none` for the identity.
      std::uint32_t matrix = none;
    };

    /// Returns the result, which is in `first` or `second` unless the map is the identity.
    template <typename Pack>
    const Pack *
    contract(const Pack *from, unsigned int number, bool to_fine, Pack *first, Pack *second) const;

    MPI_Comm     communicator;
    unsigned int dimension;
    unsigned int n_fine;
    unsigned int n_coarse;
    std::size_t  coarse_size;
    std::size_t  first_guest;
    std::size_t  absent        = 0;
    std::size_t  end_of_guests = 0;

    /// child_embeddings() by rows, and their transposes.
    std::array<std::array<std::vector<Number>, 3>, 2> factors;

    std::vector<Brood>        broods;
    std::vector<GeneralChild> general_children;
    DenseBlocks<Number>       matrices;
    ExchangePlan<Number>      plan;
    simd::Vector<Number>      scratch;
  };
} // namespace lobatto::ldg::internal
