// One cell of an interval: the banded matrix of ∫ (a u' - b u) v' + c u v in its Basis. The rows
// of the functions that vanish at both ends are the differential equation. With two conditions on
// top they are almost banded, and are factored by QR. The other two rows give the fluxes.
#pragma once

#include <lobatto/numerics/banded.h>
#include <lobatto/physics/weak_form.h>

#include "basis.h"
#include "interval_solution.h"

namespace lobatto::internal::hps
{
  class IntervalCell
  {
  public:
    /// @param functions The basis at the points of its rule, where the terms were sampled.
    IntervalCell(const Basis &basis, const BasisValues &functions, const CellTerms &terms);

    /// Returns the matrix times a function.
    Series
    apply(const Series &u) const;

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
    factor(double weight);

    /// The rows of the two linear functions, and the other rows divided by `scale`.
    Matrix       flux_rows;
    BandedMatrix equations;

    AlmostBandedQR factors;
  };
} // namespace lobatto::internal::hps
