// The smoother of each coarse triangle, by local Fourier analysis. A tensor of diffusion makes the
// same stencil as a change of the triangle's angles, so these are all that the analysis needs.
#pragma once

#include <lobatto/mesh/distributed_triangles.h>
#include <lobatto/semistructured/semistructured_solver.h>

#include "terms.h"

namespace lobatto::internal::semistructured
{
  struct SmootherChoice
  {
    lfa::Smoother smoother = lfa::Smoother::zebra;

    /// The vertex opposite the side that lines run along.
    unsigned int apex = 0;

    bool
    has_lines() const
    {
      return lfa::has_lines(smoother);
    }
  };

  /// Returns the smoother that the options name, or zebra if they leave it open.
  lfa::Smoother
  named_smoother(const SemistructuredOptions &options);

  class SmootherChoices
  {
  public:
    /// For a mesh that this rank holds whole.
    SmootherChoices(const DistributedTriangles  &mesh,
                    const Terms                 &terms,
                    const SemistructuredOptions &options);

    /// The two-grid factor of the cycle with the smoother of the worst triangle.
    double
    predicted_factor(lfa::Cycle cycle) const;

    /// For each cell.
    std::vector<SmootherChoice> choices;

  private:
    SmootherChoice        worst_choice;
    std::array<double, 3> worst_angles = {60, 60, 60};
  };
} // namespace lobatto::internal::semistructured
