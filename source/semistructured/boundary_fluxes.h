// The flux balance of each component. The test functions are the hats of the finest level, so the
// residuals are rows of the stencils, and only the nodes on the boundary cost any work.
#pragma once

#include <lobatto/analysis/flux_balance.h>

#include "hierarchy.h"
#include "nodal_values.h"

namespace lobatto::internal::semistructured
{
  class BoundaryFluxes
  {
  public:
    /// The hierarchy must outlive this object.
    explicit BoundaryFluxes(Hierarchy &hierarchy_);

    /// These take one patch's part of the loads: first with only the history in it, if there is
    /// any, and then with the sources too.
    void
    record_history(const double *loads);

    void
    record_sources(std::size_t patch, const double *loads);

    /// Collective.
    std::vector<FluxBalance>
    balance(const Terms                              &terms,
            const std::shared_ptr<const NodalValues> &values,
            double                                    time) const;

  private:
    /// A node on the boundary of the domain, as one patch sees it.
    struct BoundaryNode
    {
      unsigned int  side  = 0;
      int           place = 0;
      std::uint64_t id    = 0;
    };

    std::uint64_t
    id_of(const Patch &patch, const Node &node) const;

    /// Lists the cells of one patch that have a face on the boundary.
    void
    list_cells(std::size_t patch, std::vector<BoundaryResiduals::Cell> &cells) const;

    /// Adds the integral of the reaction terms over one patch.
    void
    add_reaction(const Residual                 &product,
                 const std::vector<double>      &sides,
                 std::vector<BoundaryResiduals> &components) const;

    Hierarchy     &hierarchy;
    const Lattice &lattice;

    /// For each patch.
    std::vector<std::vector<BoundaryNode>> nodes;

    /// For each component, what the sources and the history contribute.
    std::vector<BoundaryResiduals> from_data;
  };
} // namespace lobatto::internal::semistructured
