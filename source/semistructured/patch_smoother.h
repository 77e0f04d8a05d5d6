// Relaxation of the inner nodes of one patch. Vectors point to the patch's own part.
#pragma once

#include "elimination.h"
#include "residuals.h"

namespace lobatto::internal::semistructured
{
  class PatchSmoother
  {
  public:
    /// Receives the number of a line, and what eliminating its inner nodes leaves on its ends.
    using LineEnds = std::function<void(int line, const Elimination &)>;

    /// Factorises the lines, or without them the centres of the stencils.
    PatchSmoother(const Stencils &given, bool has_lines, const LineEnds &ends);

    /// The forward substitution on lines that are two apart, in place. `starts` and `ends`, m
    /// numbers a line, get what the inner nodes add to the residuals on sides 0 and 1.
    void
    eliminate_lines(const Places &lines, double *u, const double *f, Out starts, Out ends) const;

    /// Finishes the lines once their ends are updated, given the changes on side 0.
    void
    solve_lines(const Places &lines, double *u, In changes, RowBuffers &buffers) const;

    /// One sweep of a smoother without lines.
    void
    relax_nodes(lfa::Smoother smoother,
                double        relaxation,
                bool          reversed,
                double       *u,
                const double *f,
                RowBuffers   &buffers) const;

    bool definite = true;

  private:
    /// With constant stencils all lines begin alike, so the factors depend on the row alone.
    In
    factor(const Factor which, const Node &node) const
    {
      return {&factors[std::size_t(which) * stencils->m * stencils->m * stride +
                       (stencils->varies ? stencils->lattice->index(node) : node.j)],
              stride};
    }

    Out
    factors_at(const Node &node)
    {
      return {&factors[stencils->varies ? stencils->lattice->index(node) : node.j], stride};
    }

    void
    factorise_lines(const LineEnds &ends);

    void
    invert_centres();

    void
    gauss_seidel(double relaxation, bool reversed, double *u, const double *f) const;

    const Stencils *stencils;
    std::size_t     stride;
    Vector          factors;

    /// The last row that responds to side 0.
    int reach = 0;
  };
} // namespace lobatto::internal::semistructured
