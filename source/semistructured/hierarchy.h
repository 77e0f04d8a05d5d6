#pragma once

#include "level.h"

namespace lobatto::internal::semistructured
{
  /// The operator on all levels, coarsest first, and what is known of its null space.
  struct Hierarchy
  {
    /// Assembles, and refuses a problem that is singular. Collective.
    Hierarchy(std::shared_ptr<const Patches> layout, const Terms &terms, unsigned int refinements);

    Hierarchy(const Hierarchy &) = delete;
    Hierarchy &
    operator=(const Hierarchy &) = delete;

    Level &
    finest()
    {
      return levels.back();
    }

    const Stencils &
    stencils_without_robin(const std::size_t patch) const
    {
      const auto found = robin_free.find(patch);
      return found != robin_free.end() ? found->second : levels.back().stencils[patch];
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

    OperatorSummary summary;

  private:
    void
    pin_floating_pieces(const WeakForm &form);

    /// Takes a block for each connected piece: the integral of its reaction and Robin terms.
    void
    refuse_singular_system(const std::vector<unsigned int> &connected,
                           std::vector<double>              absorption) const;

    /// The finest stencils of the patches with a Robin side, without those terms.
    std::map<std::size_t, Stencils> robin_free;
  };
} // namespace lobatto::internal::semistructured
