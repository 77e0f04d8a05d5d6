// hp-adaptivity from the decay of each cell's Legendre coefficients. Its *tail* is the two highest
// degrees. The relative L2 error is estimated as
//
//   ‖tails‖ / ‖u‖ + |tails|²_H1 / ‖u‖²_H1 + ‖δ‖ / ‖u‖,
//
// where the second term is the error that a corner singularity spreads over the whole domain, and δ
// is the change that a finer quadrature of the source would make. A cell whose coefficients decay
// slowly, with a tail that peaks at one vertex, is refined into that corner. Any other gets a
// higher degree, or is split in four once it has the highest.
#pragma once

#include "hierarchy.h"

namespace lobatto::internal::hps
{
  /// ‖δ‖, shared out among the owned cells by how much their loads change. Collective.
  std::vector<double>
  source_errors(const Space &space, const WeakForm &form, double time, Hierarchy &hierarchy);

  class ErrorEstimate
  {
  public:
    /// Needs degrees of at least `least_degree`; the source errors may be empty. Collective.
    ErrorEstimate(const Space               &cells,
                  const Coefficients        &solution,
                  const std::vector<double> &of_source);

    static constexpr unsigned int least_degree = 4;

    struct Plan
    {
      CoarseMesh                mesh;
      std::vector<unsigned int> degrees;
    };

    /// Improves the cells with the largest errors.
    Plan
    refine(unsigned int max_degree, const std::vector<BoundaryCondition> &conditions) const;

    double relative_error = 0;

  private:
    struct Indicator
    {
      /// Squared norms: of the tail and of the solution.
      double tail_l2  = 0;
      double tail_h1  = 0;
      double whole_l2 = 0;
      double whole_h1 = 0;

      double area         = 0;
      double source_error = 0;

      /// The factor by which coefficients fall from one degree to the next.
      double decay = 0;

      /// Where the tail peaks, if it does.
      unsigned int vertex = Edges::none;

      /// The cell's part of `relative_error`.
      double share = 0;
    };

    Indicator
    examine(unsigned int cell, const double *coefficients) const;

    const Space           &space;
    std::vector<Indicator> indicators;
  };
} // namespace lobatto::internal::hps
