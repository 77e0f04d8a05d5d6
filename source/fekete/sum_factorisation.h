#pragma once

#include "discretisation.h"

namespace lobatto::internal::fekete
{
  /// The integrals of A grad u · grad v + c u v over a batch of cells, first along ξ for each pair
  /// of groups and then along η for each pair of functions.
  class SumFactorisation
  {
  public:
    explicit SumFactorisation(const CellBasis &given);

    /// Batched values at the quadrature points; null stands for zero.
    struct Coefficients
    {
      const double *xx       = nullptr;
      const double *xy       = nullptr;
      const double *yy       = nullptr;
      const double *reaction = nullptr;

      /// As in BatchGeometry.
      const double *jacobians = nullptr;
      bool          curved    = false;
    };

    /// Fills the lower triangle of a square matrix stored by rows.
    void
    integrate(const Coefficients &coefficients, double *matrix);

  private:
    void
    pull_back(const Coefficients &coefficients);

    void
    integrate_group(std::size_t group, bool with_reaction, double *matrix);

    /// Products of one group's factor a with that of each group from it on, a row for each.
    struct Products
    {
      Matrix like;  ///< a' a' at the points, and then a a.
      Matrix mixed; ///< The other's a' times a for all groups, and below that its a times a'.
    };

    const CellBasis      &basis;
    std::size_t           n_points; ///< In each direction.
    std::vector<Products> products;

    /// With weights, in collapsed coordinates: the ξξ, reaction, ξη and ηη terms at each point.
    batched::Array terms;
    batched::Array line_integrals;
    batched::Array trial;
    batched::Array entries;
  };
} // namespace lobatto::internal::fekete
