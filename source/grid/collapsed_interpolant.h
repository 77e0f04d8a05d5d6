#pragma once

#include <lobatto/numerics/quadrature.h>

namespace lobatto::internal
{
  /// The Lagrange polynomials on `collapsed_product(shape, gauss(n))`, at one reference point.
  /// They span the polynomials of degree n - 1 on any cell.
  class CollapsedInterpolant
  {
  public:
    /// Prepares for a point of the reference cell.
    void
    reinit(CellShape shape, unsigned int n_, const Point &reference, bool with_gradient_);

    struct Sample
    {
      double value = 0;

      /// The gradient is in reference coordinates, and is meaningful only if it was asked for.
      Point gradient;
    };

    /// Evaluates the function with these n^dimension values at the nodes.
    Sample
    operator()(const double *nodal) const;

  private:
    void
    tabulate(unsigned int direction, double coordinate);

    unsigned int n             = 0;
    unsigned int dimension     = 0;
    bool         with_gradient = false;

    /// The Gauss points, and the reciprocal of the product of each one's distances to the others.
    std::vector<double> nodes;
    std::vector<double> scales;

    /// For each direction, the n polynomials and their derivatives.
    std::array<std::vector<double>, 3> values;
    std::array<std::vector<double>, 3> slopes;

    /// The reference gradient of each collapsed coordinate.
    Jacobian chain_rule;

    /// From where the polynomials were evaluated to the point that was asked for.
    Point offset;
  };
} // namespace lobatto::internal
