// One sweep over a level: the inner nodes of patches without lines, then the lines, then the frame.
//
// A line that crosses several patches is solved exactly. Each patch eliminates its inner nodes,
// which leaves a short tridiagonal system on the edges of the chain. So the result does not depend
// on how the patches are shared among ranks.
#pragma once

#include "frame.h"
#include "patch_smoother.h"

namespace lobatto::internal::semistructured
{
  class Smoother
  {
  public:
    /// Collective, as are the members. Throws IndefiniteOperator.
    Smoother(Level &given, lfa::Smoother kind, double weight);

    /// The reversed sweep is the adjoint.
    void
    sweep(double *u, const double *f, bool reversed);

  private:
    /// For each node of a chain its diagonal block, and its coupling to the next edge.
    Skeleton
    factorise_patches();

    bool
    factorise_chains(Skeleton &blocks);

    /// The lines through these places of the edges.
    void
    relax_lines(const Places &places, double *u, const double *f);

    void
    eliminate_patch(std::size_t patch, const Places &places, double *u, const double *f);

    void
    solve_chains(const Places &places);

    void
    update_patch(std::size_t patch, const Places &places, double *u);

    /// Calls `visit(index)` for the inner unknowns of lines.
    template <typename Visitor>
    void
    for_each_unknown(std::size_t patch, const Places &lines, const Visitor &visit) const;

    Level       &level;
    unsigned int m;
    double       relaxation;
    Frame        frame;

    std::vector<PatchSmoother> smoothers;

    /// The sets of lines in a sweep, in order.
    std::vector<Places> stages;

    /// For each chain, place and edge.
    std::vector<double> chain_factors;

    /// Lines are solved in place, so a relaxation other than 1 needs a copy of them.
    Vector earlier;
  };
} // namespace lobatto::internal::semistructured
