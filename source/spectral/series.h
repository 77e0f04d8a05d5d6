// The functions along one axis of a Space.
#pragma once

#include <lobatto/spectral/space.h>

namespace lobatto::spectral::internal
{
  /// Coefficients below this fraction of the largest are rounding errors.
  constexpr double noise = 1e-14;

  /// Returns the wavenumber of the Fourier function with that index.
  inline std::size_t
  wavenumber(const std::size_t k)
  {
    return (k + 1) / 2;
  }

  /// Which radial and polar functions a coefficient belongs to depends on its other indices. Tables
  /// hold all: T_0, T_1, ... in r, and the cosines followed by the sines in φ.
  class Doubling
  {
  public:
    Doubling(const Space &space, const Extents &own_extents);

    Extents extents;

    /// The places in the tables of the coefficient (i, j) with an even or odd wavenumber.
    std::size_t
    first(const std::size_t i, const std::size_t j, const std::size_t odd) const
    {
      return radial ? 2 * i + (odd + (sines > 0 ? j : 0)) % 2 : i;
    }

    std::size_t
    second(const std::size_t j, const std::size_t odd) const
    {
      return j + odd * sines;
    }

  private:
    bool        radial;
    std::size_t sines;
  };

  /// The functions of an axis at one coordinate, and their derivatives along it.
  void
  tabulate(const Axis       &axis,
           double            coordinate,
           std::span<double> values,
           std::span<double> derivatives);

  /// How large the coefficients are, by their index along each axis.
  class Decay
  {
  public:
    Decay(const Space &space, const Tensor &coefficients);

    double
    largest() const;

    /// The largest coefficient with at least that index along the axis.
    double
    largest_from(unsigned int axis, std::size_t first) const;

    /// The index where the last eighth begins.
    std::size_t
    tail_start(unsigned int axis) const;

    /// The largest coefficient of that last eighth, over the largest of all.
    double
    tail(unsigned int axis) const;

    /// The sum of the magnitudes in that last eighth.
    double
    tail_sum(unsigned int axis) const;

    /// The degree beyond which every coefficient is below that fraction of the largest.
    unsigned int
    degree(unsigned int axis, double fraction) const;

    /// Without the trailing coefficients that are below the rounding error of the largest.
    Extents
    significant() const;

  private:
    std::size_t
    last_above(unsigned int axis, double fraction) const;

    std::array<Axis, 3>                axes;
    std::array<std::vector<double>, 3> maxima;
    std::array<std::vector<double>, 3> sums;
  };
} // namespace lobatto::spectral::internal
