// Cell matrices for terms that vary within the cells. The integrals over ξ_1 are taken once for
// each pair of first factors, those over ξ_2 for each pair of first two factors, and only those
// over ξ_3 for each pair of functions. A tetrahedron then takes O(N⁷) operations, and not O(N⁹).
#pragma once

#include <lobatto/numerics/batched.h>
#include <lobatto/physics/weak_form.h>

#include "element.h"

namespace lobatto::internal::simplices
{
  class SumFactorisation
  {
  public:
    explicit SumFactorisation(const CellRule &rule_);

    /// Integrates G grad u · grad v + m u v over a batch of cells, with G in the axes of the basis.
    /// Fills the lower triangle of a square matrix that is stored by rows.
    void
    integrate(const CellTerms &terms, double *matrix);

  private:
    /// The distinct products of the factors up to one direction. Each has a range of those of the
    /// next direction as its children; at the last direction they are the functions.
    struct Level
    {
      std::vector<unsigned int> first_children;

      /// Each product has a row with its last factor at the points, and then the derivative.
      Matrix factors;
    };

    /// Fills `collapsed`.
    void
    collapse(const CellTerms &terms);

    /// Each step pairs one product with all up to it.
    void
    integrate_along_first(unsigned int first_factor);

    void
    integrate_along_second(unsigned int first_factor);

    void
    integrate_along_third(unsigned int first_factor, unsigned int product, double *matrix);

    const CellRule &rule;

    /// The number of points along each direction.
    std::array<std::size_t, 3> n;

    std::array<Level, 3> levels;

    /// The function of each row of the last level.
    std::vector<unsigned int> functions;

    /// For each first factor, its products at the points with each factor up to it. The four
    /// blocks of columns are a' a', a a, a' a and a a', with this factor on the left.
    std::vector<Matrix> first_products;

    /// The weighted terms in collapsed coordinates, by [term][q1][q2][q3].
    batched::Array collapsed;

    /// The integrals over ξ_1, by [test derivative][trial derivative][trial factor][q2][q3].
    batched::Array planes;

    /// Those over ξ_2, by [test derivative][test product][trial product][trial derivative][q3].
    batched::Array lines;

    /// The integrands with the trial factor in them, and the entries of some rows.
    batched::Array integrands;
    batched::Array entries;
  };
} // namespace lobatto::internal::simplices
