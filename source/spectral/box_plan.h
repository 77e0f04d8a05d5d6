// How a box is solved: by which algorithm, and with its axes in which order.
#pragma once

#include <lobatto/spectral/poisson.h>

namespace lobatto::spectral::internal
{
  struct BoxPlan
  {
    /// Never `automatic`.
    Algorithm algorithm = Algorithm::diagonalization;

    /// The Space's axes in the order of the Blocks.
    std::array<unsigned int, 3> axes = {0, 1, 2};

    /// Whether a rectangle is diagonalised by Strips.
    bool by_strips = false;
  };

  /// The quickest that the options allow. It depends on no clock, so that runs repeat exactly.
  BoxPlan
  quickest_plan(const Space &space, const Operator &op, const Options &options);
} // namespace lobatto::spectral::internal
