// The equation of one cell on the unit square of (r, s), at the points of its rule:
//
//   ∫ Σ_αβ G_αβ v_α u_β - Σ_α β_α v_α u + m v u.
//
// On a quadrilateral these are the terms of the weak form. A triangle adds Duffy's map to them.
#pragma once

#include <lobatto/physics/weak_form.h>

#include "owned_cells.h"

namespace lobatto::internal::hps
{
  /// What a cell adds to the matrix of its sides, by the indices of its functions.
  struct SideEntry
  {
    unsigned int row    = 0;
    unsigned int column = 0;
    double       value  = 0;
  };

  /// It serves one thread, and refuses bad coefficients on this rank alone.
  class SquareTerms
  {
  public:
    /// The first letter is the derivative of v. The flow terms are -β. On a triangle, `rr` lacks
    /// the pole 1 / (1 - s) at the collapsed side.
    enum Term
    {
      rr,
      ss,
      rs,
      sr,
      flow_r,
      flow_s,
      mass,
      n_terms
    };

    /// @param summary_ It may be null.
    SquareTerms(const Space &space_, const WeakForm &form_, OperatorSummary *summary_)
      : space(space_)
      , cells(space_)
      , form(form_)
      , summary(summary_)
    {
    }

    /// Fills the public members for an owned cell.
    void
    reinit(unsigned int cell);

    /// Subtracts the current cell's matrix times its coefficients from its loads.
    void
    subtract_product(const double *coefficients, double *loads) const;

    std::array<std::vector<double>, n_terms> samples;

    /// These come from Robin conditions, and from advection through sides without Dirichlet data.
    std::vector<SideEntry> side_entries;

    /// The least diagonal entry of A.
    double least_diffusion = 0;

  private:
    void
    collapse();

    void
    add_side(unsigned int cell, unsigned int side);

    const Space     &space;
    OwnedCells       cells;
    const WeakForm  &form;
    OperatorSummary *summary;

    const Basis *basis        = nullptr;
    bool         is_collapsed = false;
    MappedPoints points;
    CellTerms    terms;
  };
} // namespace lobatto::internal::hps
