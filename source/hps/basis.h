// The basis of one direction of a cell, on [0, 1]: 1 - t, t, and the ultraspherical polynomials
// C^(-1/2) of degrees 2 to p, which vanish at both ends, scaled to have orthonormal derivatives.
// Differentiation and conversion take it to Legendre's basis C^(1/2), where a coefficient acts by a
// multiplication operator; so every term of the equation is banded.
#pragma once

#include <lobatto/numerics/dense.h>
#include <lobatto/numerics/quadrature.h>

#include <memory>
#include <mutex>

namespace lobatto::internal::hps
{
  /// What is integrated against a coefficient, for a test function v and a trial function u.
  enum class Product
  {
    values,           ///< v u
    trial_derivative, ///< v u'
    test_derivative,  ///< v' u
    derivatives,      ///< v' u'
    collapsed         ///< v u / (1 - t), which Duffy's map brings in; zero for the function t
  };

  /// How far from the diagonal a product reaches when the coefficient is constant.
  constexpr std::array<unsigned int, 5> product_bandwidths = {2, 1, 1, 0, 1};

  /// A row for each point, and a column for each function.
  struct BasisValues
  {
    BasisValues(unsigned int degree, std::span<const double> points);

    Matrix values;
    Matrix derivatives;

    /// The values over 1 - t; zero for the function t.
    Matrix quotients;
  };

  /// Safe to use from several threads. The function (i, j) of a cell has the index i + size j.
  class Basis
  {
  public:
    /// Made once, and kept.
    static const Basis &
    of_degree(unsigned int degree);

    explicit Basis(unsigned int p);

    /// For each Product, column q holds its matrix for the q-th orthonormal Legendre polynomial as
    /// the coefficient. They equal what `rule` gives, so a positive coefficient stays positive.
    using Products = std::array<Matrix, 5>;

    /// With at least that many columns.
    std::shared_ptr<const Products>
    products(std::size_t count) const;

    /// The index of the k-th function along a side: left, right, bottom or top.
    unsigned int
    on_side(const unsigned int side, const unsigned int k) const
    {
      return side < 2 ? side + size * k : k + size * (side - 2);
    }

    unsigned int degree;
    unsigned int size;

    /// Gauss's, and the basis at its points.
    Rule1D rule;
    Matrix values;

    /// To orthonormal Legendre series: from values at those points, and from this basis.
    Matrix analysis;
    Matrix to_legendre;

    /// From values at the Lobatto points to this basis.
    std::vector<double> lobatto_points;
    Matrix              interpolation;

  private:
    mutable std::mutex                      mutex;
    mutable std::shared_ptr<const Products> known_products;
  };

  /// `result` = R X Sᵀ: a transform of the same size along each direction of a square array.
  void
  transform(const Matrix &along_r, const Matrix &along_s, const double *x, double *result);

  inline void
  transform(const Matrix &along_both, const double *x, double *result)
  {
    transform(along_both, along_both, x, result);
  }
} // namespace lobatto::internal::hps
