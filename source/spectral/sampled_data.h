// The series of a problem's data, and how far they can be trusted. Sampling folds the coefficients
// beyond the grid onto those within it, and the lowest of these reach the solution undamped. So a
// source with a jump leaves an error far above the solution's last coefficients.
#pragma once

#include <lobatto/spectral/poisson.h>

#include "series.h"

namespace lobatto::spectral::internal
{
  /// The constructor is collective.
  class SampledData
  {
  public:
    SampledData(const Space   &own_space,
                const Problem &problem,
                double         time,
                const Options &options);

    /// About how much the sampling along an axis changes the solution. It extrapolates the decay of
    /// the coefficients to twice the degree, from where they fold onto the lowest.
    double
    own_error(unsigned int axis) const;

    /// The same for a coarser space, from the coefficients seen here. That reveals features which
    /// fall between its points. Zero if it is not coarser.
    double
    error_on(const Space &other, unsigned int axis) const;

    Data data;

    /// Whether some field has Fourier modes beyond the grid.
    bool aliased = false;

  private:
    struct Sampled
    {
      Decay decay;

      /// About the size of the solution that a field of unit size gives.
      double gain;

      /// The gain times the largest coefficient from that index on, unless that is rounding error.
      double
      effect(unsigned int axis, std::size_t first) const;
    };

    Space                space;
    std::vector<Sampled> fields;
  };
} // namespace lobatto::spectral::internal
