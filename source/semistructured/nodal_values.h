#pragma once

#include "patches.h"

namespace lobatto::internal::semistructured
{
  /// The finest level's values of all components.
  struct NodalValues
  {
    const double *
    of(const std::size_t patch, const unsigned int component) const
    {
      return &values[(patch * patches->m + component) * lattice.size];
    }

    /// Adds a multiple of them to the lattice of a patch that has vertex `turns` of the mesh's cell
    /// first. That is another vertex if the diffusion has changed in time.
    void
    add_to(std::size_t  patch,
           unsigned int component,
           unsigned int turns,
           double       factor,
           double      *sum) const;

    /// Fills `integrals`. Collective.
    void
    integrate();

    std::shared_ptr<const Patches> patches;
    Lattice                        lattice;
    Vector                         values;

    /// One for each component. They are needed only where a coarser level stands in for the finest.
    std::vector<double> integrals;
  };
} // namespace lobatto::internal::semistructured
