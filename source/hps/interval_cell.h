// One cell of an interval: the banded matrix of ∫ (a u' - b u) v' + c u v in its Basis. The rows
// of the functions that vanish at both ends are the differential equation. With two conditions on
// top they are almost banded, and are factored by QR. The other two rows give the fluxes.
#pragma once

#include <lobatto/numerics/banded.h>

#include "basis.h"
#include "interval_solution.h"

namespace lobatto::internal::hps
{
  class IntervalCell
  {
  public:
    /// At the points of the basis's rule.
    struct Coefficients
    {
      std::vector<double> diffusion;
      std::vector<double> advection;
      std::vector<double> reaction;
    };

    /// @param functions The basis at those points.
    IntervalCell(const Basis        &basis,
                 const BasisValues  &functions,
                 double              length,
                 const Coefficients &given);

    /// One of the solutions for these loads.
    Series
    particular(const Series &loads) const;

    /// n (a u' - b u) at the left (0) or right (1) end, for a solution with these loads.
    double
    outward_flux(const Series &u, const Series &loads, unsigned int end) const;

    std::array<Series, 2> homogeneous;

    /// The largest entry of the matrix.
    double scale = 0;

  private:
    /// Under the conditions u + weight * flux / scale; returns the size of the homogeneous
    /// solutions.
    double
    factor(const BandedMatrix &equations, double weight);

    Matrix         flux_rows;
    AlmostBandedQR factors;
  };
} // namespace lobatto::internal::hps
