// Block Jacobi in the low-energy basis, with one block for each vertex, edge and face. If E takes
// coefficients in that basis to those in the hierarchical one, this is
//
//   E blockdiag(Eᵀ S E)⁻¹ Eᵀ.
#pragma once

#include "condensed_operator.h"
#include "low_energy_basis.h"

namespace lobatto::internal::simplices
{
  class EntityBlocks
  {
  public:
    /// Collective; throws IndefiniteOperator if a block is.
    EntityBlocks(const CondensedOperator &condensed, CellMatrices &cell_matrices);

    /// Sets the owned entries of the correction. Collective.
    void
    apply(std::span<const double> residual, std::span<double> correction) const;

  private:
    /// The owned entities of one dimension and degree, in batches.
    struct Group
    {
      /// The part of E that belongs to each of them, and its transpose.
      Matrix extension;
      Matrix restriction;

      /// For each component of each entity: its own unknowns, and those of its boundary.
      simd::Vector<unsigned int> inner;
      simd::Vector<unsigned int> outer;

      /// For each entity: its free unknowns, and the Cholesky factor of their block. Single
      /// precision halves the traffic, and any factor gives a definite preconditioner.
      simd::Vector<unsigned int> free;
      simd::Vector<float>        factors;
      batched::Profile           profile{{}, 0};

      std::size_t
      n_transfer_batches() const
      {
        return inner.empty() ? 0 : inner.size() / (extension.rows() * lanes);
      }
    };

    /// An owned entity, and a cell that has it.
    struct Member
    {
      unsigned int index;
      unsigned int cell;
      Entity       entity;
    };

    /// Sorts the owned entities that have free unknowns by their dimension and degree.
    std::map<std::array<unsigned int, 2>, std::vector<Member>>
    find_members() const;

    void
    list_transfers(std::span<const Member> members, Group &group) const;

    /// Returns whether all blocks are positive definite.
    bool
    factorise(std::span<const Member> members,
              const DofMap           &layout,
              std::span<const double> blocks,
              Group                  &group) const;

    const Skeleton    &skeleton;
    std::vector<Group> groups;

    /// The residual and the correction in the low-energy basis.
    mutable batched::Array restricted;
    mutable batched::Array solved;
  };
} // namespace lobatto::internal::simplices
