#pragma once

#include <lobatto/physics/weak_form.h>

#include "discretisation.h"

namespace lobatto::internal::fekete
{
  /// The integrals of G grad u · grad v + m u v over a batch of cells, first along ξ for each pair
  /// of groups and then along η for each pair of functions.
  class SumFactorisation
  {
  public:
    explicit SumFactorisation(const CellBasis &given);

    /// Fills the lower triangle of a square matrix stored by rows.
    void
    integrate(const CellTerms &cell_terms, double *matrix);

  private:
    /// Fills `terms`.
    void
    collapse(const CellTerms &cell_terms);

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
