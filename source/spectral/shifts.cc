// A Möbius map takes [-α, -1] and [1, α] to the two spectra, one of them negated. On those
// intervals the optimal shifts are ±α dn((2j + 1) K / 2J), with the modulus k = √(1 - 1/α²).
#include <lobatto/spectral/sylvester.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>

namespace lobatto::spectral
{
  namespace
  {
    using std::numbers::pi;

    /// K, from the complementary modulus by the arithmetic-geometric mean.
    double
    quarter_period(const double complement)
    {
      double a = 1;
      double b = complement;
      while (a - b > 1e-15 * a)
        {
          const double product = a * b;
          a                    = (a + b) / 2;
          b                    = std::sqrt(product);
        }
      return pi / (a + b);
    }

    /// dn as a periodic train of sech pulses. Unlike the usual routines it needs no k, which rounds
    /// to one for large α, and keeps its relative accuracy where dn is tiny.
    double
    dn(const double u, const double period, const double complementary_period)
    {
      const double rate = pi / (2 * complementary_period);
      const int    last = 1 + static_cast<int>(20 / (rate * period));
      double       sum  = 0;
      for (int n = -last; n <= last; ++n)
        sum += 1 / std::cosh(rate * (u - 2 * n * period));
      return rate * sum;
    }

    /// The image of z in [1, α] in the spectrum, in a form without cancellation.
    double
    map_to(const Interval &own, const double gap, const double alpha, const double z)
    {
      const double width = own.upper - own.lower;
      const double slope = width / (width + gap) / (alpha - 1);
      return own.lower + gap * slope * (alpha + 1) * (z - 1) /
                           (gap / (width + gap) * (z + 1) + 2 * slope * (alpha - z));
    }
  } // namespace

  std::vector<Shift>
  zolotarev_shifts(Interval first, Interval second, const double tolerance)
  {
    const double gap = first.lower + second.lower;
    if (!(gap > 0 && tolerance > 0 && first.upper >= first.lower && second.upper >= second.lower &&
          std::isfinite(first.upper + second.upper)))
      throw std::invalid_argument(
        "ADI needs a positive definite operator and a positive tolerance");
    if (first.upper == first.lower || second.upper == second.lower)
      return {{first.lower, second.lower}};

    // The map degenerates as an interval shrinks to a point.
    first.upper        = std::max(first.upper, first.lower + gap / 8);
    second.upper       = std::max(second.upper, second.lower + gap / 8);
    const double gamma = (first.lower + second.upper) / gap *
                         ((first.upper + second.lower) / (first.upper + second.upper));
    const double alpha = 2 * gamma - 1 + 2 * std::sqrt(gamma * (gamma - 1));
    const double count =
      std::max(1., std::ceil(std::log(16 * gamma) * std::log(4 / tolerance) / (pi * pi)));

    const double       period               = quarter_period(1 / alpha);
    const double       complementary_period = quarter_period(std::sqrt(1 - 1 / (alpha * alpha)));
    std::vector<Shift> shifts(static_cast<std::size_t>(count));
    for (std::size_t j = 0; j < shifts.size(); ++j)
      {
        const double u = (static_cast<double>(j) + 0.5) / count * period;
        const double z = alpha * dn(u, period, complementary_period);
        shifts[j]      = {map_to(first, gap, alpha, z), map_to(second, gap, alpha, z)};
      }
    return shifts;
  }
} // namespace lobatto::spectral
