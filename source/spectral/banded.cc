#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "banded.h"

namespace lobatto::spectral
{
  SymmetricBand::SymmetricBand(const std::size_t size, const unsigned int bandwidth)
    : width(bandwidth)
    , entries(size * (max_bandwidth + 1))
  {
    if (bandwidth > max_bandwidth)
      throw std::invalid_argument("a banded matrix has at most five diagonals");
  }

  SymmetricBand
  SymmetricBand::plus(const double factor, const SymmetricBand &other) const
  {
    if (other.size() != size())
      throw std::invalid_argument("the banded matrices differ in size");
    SymmetricBand sum = *this;
    sum.width         = std::max(width, other.width);
    for (std::size_t i = 0; i < entries.size(); ++i)
      sum.entries[i] += factor * other.entries[i];
    return sum;
  }

  Matrix
  SymmetricBand::dense() const
  {
    Matrix result(size(), size());
    for (std::size_t i = 0; i < size(); ++i)
      for (unsigned int b = 0; b <= width && i + b < size(); ++b)
        result(i, i + b) = result(i + b, i) = (*this)(i, b);
    return result;
  }

  Pencil
  second_differences(const std::size_t points, const double spacing)
  {
    Pencil pencil{{points, 1}, {points, 0}};
    for (std::size_t i = 0; i < points; ++i)
      {
        pencil.mass(i, 0)      = 1;
        pencil.stiffness(i, 0) = 2 / (spacing * spacing);
        if (i + 1 < points)
          pencil.stiffness(i, 1) = -1 / (spacing * spacing);
      }
    return pencil;
  }

  namespace
  {
    /// Starts where the predicate fails, and moves by that factor until it holds. Returns a value
    /// just beyond the change, or nothing if there is none in thirty orders of magnitude.
    template <typename Predicate>
    std::optional<double>
    bisect(double fails, const double factor, const Predicate &holds)
    {
      double found = fails * factor;
      for (unsigned int step = 0; !holds(found); ++step, fails = found, found *= factor)
        if (step == 25)
          return {};
      for (unsigned int step = 0; step < 6; ++step)
        {
          const double middle             = found * std::sqrt(fails / found);
          (holds(middle) ? found : fails) = middle;
        }
      return found;
    }
  } // namespace

  Interval
  spectrum(const Pencil &pencil)
  {
    // The ratios of the diagonals are Rayleigh quotients, and so lie within the spectrum.
    Interval inside{HUGE_VAL, 0};
    for (std::size_t i = 0; i < pencil.size(); ++i)
      {
        const double quotient = pencil.stiffness(i, 0) / pencil.mass(i, 0);
        inside = {std::min(inside.lower, quotient), std::max(inside.upper, quotient)};
      }
    if (pencil.size() == 1 || inside.upper == 0)
      return inside;

    const SymmetricBand negative = SymmetricBand(pencil.size(), 0).plus(-1, pencil.stiffness);
    const auto          upper    = bisect(inside.upper, 16, [&](const double value) {
      return internal::try_factorise(negative.plus(value, pencil.mass)).has_value();
    });
    const auto          lower    = bisect(inside.lower, 1. / 16, [&](const double value) {
      return internal::try_factorise(pencil.stiffness.plus(-value, pencil.mass)).has_value();
    });
    if (!upper)
      throw std::invalid_argument("the mass matrix is not positive definite");
    return {lower.value_or(0), *upper};
  }

  SymmetricBand
  internal::reversed(const SymmetricBand &a)
  {
    SymmetricBand result(a.size(), a.bandwidth());
    for (std::size_t i = 0; i < a.size(); ++i)
      for (unsigned int b = 0; b <= a.bandwidth() && i + b < a.size(); ++b)
        result(i, b) = a(a.size() - 1 - i - b, b);
    return result;
  }

  std::optional<SymmetricBand>
  internal::try_factorise(SymmetricBand a)
  {
    for (std::size_t i = 0, n = a.size(); i < n; ++i)
      {
        if (!(a(i, 0) > 0))
          return {};
        const double next    = a(i, 1);
        const double beyond  = a(i, 2);
        const double inverse = 1 / a(i, 0);
        a(i, 0)              = inverse;
        a(i, 1)              = next * inverse;
        a(i, 2)              = beyond * inverse;
        if (i + 1 < n)
          {
            a(i + 1, 0) -= next * a(i, 1);
            a(i + 1, 1) -= next * a(i, 2);
          }
        if (i + 2 < n)
          a(i + 2, 0) -= beyond * a(i, 2);
      }
    return a;
  }

  SymmetricBand
  internal::factorise(SymmetricBand a)
  {
    std::optional<SymmetricBand> factors = try_factorise(std::move(a));
    if (!factors)
      throw std::runtime_error("a shifted matrix of the Sylvester equation is singular to double "
                               "precision, or indefinite");
    return std::move(*factors);
  }

  void
  internal::substitute(const SymmetricBand &factors, const std::span<double> x)
  {
    const std::size_t n = factors.size();
    for (std::size_t i = 0; i < n; ++i)
      for (unsigned int b = 1; b <= factors.bandwidth() && i + b < n; ++b)
        x[i + b] -= factors(i, b) * x[i];
    for (std::size_t i = n; i-- > 0;)
      {
        x[i] *= factors(i, 0);
        for (unsigned int b = 1; b <= factors.bandwidth() && i + b < n; ++b)
          x[i] -= factors(i, b) * x[i + b];
      }
  }

  void
  internal::multiply(const SymmetricBand          &a,
                     const std::span<const double> x,
                     const std::span<double>       y)
  {
    for (std::size_t i = 0; i < a.size(); ++i)
      {
        double sum = a(i, 0) * x[i];
        for (unsigned int b = 1; b <= a.bandwidth(); ++b)
          sum +=
            (i >= b ? a(i - b, b) * x[i - b] : 0) + (i + b < a.size() ? a(i, b) * x[i + b] : 0);
        y[i] = sum;
      }
  }
} // namespace lobatto::spectral
