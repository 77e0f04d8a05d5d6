#pragma once

#include "level.h"

namespace lobatto::internal::semistructured
{
  /// The operator on all levels, coarsest first, and what is known of its null space.
  struct Hierarchy
  {
    /// Assembles. Refuses a system that is singular. Collective.
    Hierarchy(std::shared_ptr<const Patches> layout, const Terms &terms, unsigned int refinements);

    Hierarchy(const Hierarchy &) = delete;
    Hierarchy &
    operator=(const Hierarchy &) = delete;

    Level &
    finest()
    {
      return levels.back();
    }

    /// On each floating piece, subtracts the multiple of `direction` that makes the vector's sum,
    /// weighted by `weights`, zero. Null stands for ones. On the finest level; collective.
    void
    project(double *vector, const double *direction = nullptr, const double *weights = nullptr);

    std::shared_ptr<const Patches> patches;
    std::vector<Lattice>           lattices;
    std::vector<Level>             levels;

    /// A vertex of each floating piece, and for each patch its piece or `anchored`.
    std::vector<unsigned int> pinned;
    std::vector<unsigned int> pieces;

    /// That of a term which may make the operator indefinite, if this rank has met one.
    std::string negative_key;

  private:
    /// From the integral of the reaction and Robin terms over each connected piece.
    void
    find_floating_pieces(const std::vector<unsigned int> &connected,
                         std::vector<double>              absorption);
  };
} // namespace lobatto::internal::semistructured
