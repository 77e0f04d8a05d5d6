#include <algorithm>
#include <numeric>

#include "series.h"

namespace lobatto::spectral::internal
{
  namespace
  {
    /// T_k(x), and its derivative k U_{k-1}(x) times `scale`.
    void
    tabulate_chebyshev(const double            x,
                       const double            scale,
                       const std::span<double> values,
                       const std::span<double> derivatives)
    {
      std::pair first_kind(x, 1.);
      std::pair second_kind(-1., 0.);
      for (unsigned int k = 0; k < values.size(); ++k)
        {
          values[k]      = first_kind.second;
          derivatives[k] = scale * k * second_kind.second;
          for (auto *pair : {&first_kind, &second_kind})
            *pair = {pair->second, 2 * x * pair->second - pair->first};
        }
    }
  } // namespace

  Doubling::Doubling(const Space &space, const Extents &own_extents)
    : extents(own_extents)
    , radial(space.shape() != Shape::box)
    , sines(space.shape() == Shape::ball ? own_extents[1] : 0)
  {
    extents[0] *= radial ? 2 : 1;
    extents[1] += sines;
  }

  void
  tabulate(const Axis             &axis,
           const double            coordinate,
           const std::span<double> values,
           const std::span<double> derivatives)
  {
    if (axis.kind == Axis::Kind::radial)
      return tabulate_chebyshev(coordinate / axis.upper, 1 / axis.upper, values, derivatives);
    if (axis.kind == Axis::Kind::chebyshev)
      {
        const double length = axis.upper - axis.lower;
        const double x      = ((coordinate - axis.lower) - (axis.upper - coordinate)) / length;
        return tabulate_chebyshev(x, 2 / length, values, derivatives);
      }
    const std::size_t half = values.size() / 2;
    for (std::size_t k = 0; k < values.size(); ++k)
      {
        const bool   polar  = axis.kind == Axis::Kind::polar;
        const bool   sine   = polar ? k >= half : k > 0 && k % 2 == 0;
        const auto   m      = static_cast<double>(!polar ? wavenumber(k) : sine ? k - half + 1 : k);
        const double cosine = std::cos(m * coordinate);
        const double other  = std::sin(m * coordinate);
        values[k]           = sine ? other : cosine;
        derivatives[k]      = m * (sine ? cosine : -other);
      }
  }

  Decay::Decay(const Space &space, const Tensor &coefficients)
    : axes(space.axes())
  {
    const Extents &n = coefficients.extents();
    for (unsigned int d = 0; d < 3; ++d)
      maxima[d] = sums[d] = std::vector<double>(std::max(n[d], axes[d].extent()));
    for (std::size_t k = 0; k < n[2]; ++k)
      for (std::size_t j = 0; j < n[1]; ++j)
        {
          const double *line = &coefficients(0, j, k);
          double        peak = 0;
          double        sum  = 0;
          for (std::size_t i = 0; i < n[0]; ++i)
            {
              const double size = std::abs(line[i]);
              maxima[0][i]      = std::max(maxima[0][i], size);
              peak              = std::max(peak, size);
              sums[0][i] += size;
              sum += size;
            }
          maxima[1][j] = std::max(maxima[1][j], peak);
          maxima[2][k] = std::max(maxima[2][k], peak);
          sums[1][j] += sum;
          sums[2][k] += sum;
        }
  }

  std::size_t
  Decay::tail_start(const unsigned int axis) const
  {
    // A symmetric function lacks every other degree or wavenumber.
    const std::size_t least = axes[axis].kind == Axis::Kind::fourier ? 4 : 2;
    const std::size_t n     = maxima[axis].size();
    return n <= least ? n : n - std::max(least, n / 8);
  }

  double
  Decay::largest() const
  {
    return std::ranges::max(maxima[0]);
  }

  double
  Decay::largest_from(const unsigned int axis, const std::size_t first) const
  {
    double result = 0;
    for (const double size : std::span(maxima[axis]).subspan(first))
      result = std::max(result, size);
    return result;
  }

  double
  Decay::tail(const unsigned int axis) const
  {
    const double last = largest_from(axis, tail_start(axis));
    return last == 0 ? 0 : last / largest();
  }

  double
  Decay::tail_sum(const unsigned int axis) const
  {
    const auto last = std::span(sums[axis]).subspan(tail_start(axis));
    return std::accumulate(last.begin(), last.end(), 0.);
  }

  std::size_t
  Decay::last_above(const unsigned int axis, const double fraction) const
  {
    const double limit = fraction * largest();
    std::size_t  last  = maxima[axis].size() - 1;
    while (last > 0 && maxima[axis][last] <= limit)
      --last;
    return last;
  }

  unsigned int
  Decay::degree(const unsigned int axis, const double fraction) const
  {
    const std::size_t last = last_above(axis, fraction);
    return axes[axis].kind == Axis::Kind::radial    ? 2 * last + 1
           : axes[axis].kind == Axis::Kind::fourier ? wavenumber(last)
                                                    : last;
  }

  Extents
  Decay::significant() const
  {
    Extents kept;
    for (unsigned int d = 0; d < 3; ++d)
      kept[d] = last_above(d, std::numeric_limits<double>::epsilon()) + 1;
    return kept;
  }
} // namespace lobatto::spectral::internal
