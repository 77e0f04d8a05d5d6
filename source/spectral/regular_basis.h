// Galerkin bases for one Fourier mode of a disk, cylinder or ball, on half of a doubled interval.
// With x = r, z or cos φ in [0, 1], the functions are
//
//   x^p (1 - x²)^q P_k^(α, β)(2x² - 1).
//
// The factors in front give the parity, the boundary condition and partial regularity: a mode m
// vanishes on the axis as the least power with its parity that is at least min(m, 2). The Jacobi
// weights are chosen so that all three matrices are banded. They are symmetric, unlike those of the
// thesis, so ADI's error bound holds for every mode, m = 0 and 1 included.
#pragma once

#include <lobatto/spectral/sylvester.h>

#include <array>

namespace lobatto::spectral::internal
{
  /// The weights of the forms ∫ u'v', ∫ uv over the squared distance from the axis, and ∫ uv.
  struct Form
  {
    double stiffness = 0;
    double angular   = 0;
    double mass      = 0;
  };

  class RegularBasis
  {
  public:
    enum class Coordinate
    {
      none, ///< One constant function.
      axial,
      cylindrical_radius,
      spherical_radius,
      polar
    };

    /// On the sphere, the first function may be the constant.
    enum class Selection
    {
      all,
      first,
      rest
    };

    struct Description
    {
      Coordinate coordinate = Coordinate::none;

      /// The power of r, z or cos φ.
      unsigned int power = 0;

      /// The power of sin φ.
      unsigned int sine_power = 0;

      /// The series that holds the functions has those terms of a Space's axis with their parity.
      std::size_t terms = 1;

      Selection selection = Selection::all;
    };

    explicit RegularBasis(const Description &given);

    std::size_t
    size() const
    {
      return synthesis.columns();
    }

    SymmetricBand
    matrix(const Form &form) const;

    /// The form between a series, which may be short, and each function.
    std::vector<double>
    apply(const Form &form, std::span<const double> series) const;

    /// Makes the least change to a series that gives it the factors of the functions.
    void
    regularise(std::span<double> series) const;

    /// From a series to its integrals against the functions.
    const Matrix &
    load() const
    {
      return mixed[2];
    }

    Description description;

    /// From the coefficients of the functions to their series.
    Matrix synthesis;

  private:
    /// For each of the three forms: between functions, and between functions and terms of a series.
    std::array<SymmetricBand, 3> bands;
    std::array<Matrix, 3>        mixed;

    /// Orthonormal, and orthogonal to the series of all functions.
    std::vector<std::vector<double>> constraints;
  };
} // namespace lobatto::spectral::internal
