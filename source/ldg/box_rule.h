// Integrals over an element or a face of any shape. All that LDG integrates is a coefficient times
// a polynomial of degree 2p in each variable, so weights at 2p + 1 Gauss points a direction of the
// bounding box say everything about the shape and the coefficient. The weights have either sign.
// Adding the rules of children gives the Galerkin coarsening of every matrix at once.
#pragma once

#include "interval.h"

namespace lobatto::ldg::internal
{
  /// Flat in the directions where the corners agree, which include those beyond the dimension.
  struct Box
  {
    Point lower;
    Point upper;

    double
    extent(const unsigned int direction) const
    {
      return upper[direction] - lower[direction];
    }

    bool
    is_flat(const unsigned int direction) const
    {
      return lower[direction] == upper[direction];
    }

    /// In the directions that are not flat.
    double
    measure() const;

    Box
    face(unsigned int number) const;

    void
    include(const Box &other);

    Box
    shifted(const Point &shift) const
    {
      return {lower + shift, upper + shift};
    }
  };

  struct BoxRule
  {
    BoxRule() = default;

    /// With zero weights.
    BoxRule(const Box &its_box, unsigned int n_points, std::size_t n_components);

    /// Adds a rule with the same components on a box within this one.
    void
    add(const BoxRule &other);

    /// Adds points, with a row of weights each.
    void
    add(std::span<const Point> points, const Matrix &point_weights);

    bool
    vanishes(unsigned int component) const;

    Box box;

    /// The number of Gauss points in each direction; one where the box is flat.
    std::array<unsigned int, 3> sizes = {};

    /// A row for each point, and a column for each of the measures that share them.
    Matrix weights;
  };

  /// Products of n polynomials a direction on a box, and constant where it is flat.
  struct BoxBasis
  {
    enum class Kind
    {
      legendre,
      nodal
    };

    Box          box;
    unsigned int n    = 1;
    Kind         kind = Kind::legendre;

    std::size_t
    size() const;

    /// The factors of one direction, or their derivatives, with a row for each coordinate.
    Matrix
    values(unsigned int            direction,
           std::span<const double> coordinates,
           bool                    derivative = false) const;

    /// The factors that turn coefficients in this basis into those in another on a smaller box.
    std::array<Matrix, 3>
    restriction_to(const BoxBasis &other) const;

    /// Entry (j, c) is the sum over the points of function j times their weight in column c.
    Matrix
    moments(std::span<const Point> points, const Matrix &weights) const;
  };

  /// In place of a direction.
  constexpr unsigned int no_derivative = 3;

  /// Entry (i, j) is the integral of a_i times b_j, or times a derivative of b_j.
  Matrix
  integrate(const BoxRule  &rule,
            unsigned int    component,
            const BoxBasis &a,
            const BoxBasis &b,
            unsigned int    derivative = no_derivative);

  /// Columns of Legendre coefficients, of functions that are orthogonal under one measure of the
  /// rule and have the norm of the first, which is the constant 1. They come by total degree.
  /// Functions that rounding errors would swamp on a thin shape are left out, as zero columns.
  Matrix
  orthogonal_basis(const BoxRule &rule, unsigned int component, unsigned int n);

  /// The sum of the weights.
  double
  total(const BoxRule &rule, unsigned int component);

  inline Factors
  factors_of(const std::array<Matrix, 3> &matrices)
  {
    const auto needed = [&](const std::size_t k) {
      return matrices[k].rows() * matrices[k].columns() == 1 && matrices[k](0, 0) == 1
               ? nullptr
               : &matrices[k];
    };
    return {needed(0), needed(1), needed(2)};
  }
} // namespace lobatto::ldg::internal
