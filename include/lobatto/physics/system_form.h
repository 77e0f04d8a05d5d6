// The weak form of one or more components, block by block. Block (r, c) holds the terms of
// <lobatto/physics/weak_form.h> that multiply component c in equation r. A method that assembles
// cell matrices from these blocks needs to know nothing else of the physics.
#pragma once

#include <lobatto/physics/weak_form.h>

namespace lobatto::internal
{
  /// A system with a symmetric operator.
  class SystemForm
  {
  public:
    explicit SystemForm(const Problem &problem);

    unsigned int
    n_components() const
    {
      return components.size();
    }

    /// Fills the terms of a block, of which any may be zero. Refuses a coupling that is not
    /// symmetric.
    /// @param summary Gets what the diagonal blocks show, unless it is null.
    void
    sample_block(const MappedPoints &points,
                 unsigned int        row,
                 unsigned int        column,
                 CellTerms          &terms,
                 OperatorSummary    *summary) const;

    /// The diagonal blocks, with the sources and boundary conditions of each component.
    std::vector<WeakForm> components;

  private:
    /// For each block, row by row, a form whose reaction is the coupling.
    std::vector<WeakForm> couplings;
  };
} // namespace lobatto::internal
