// A factor over two angles of the triangle, as in Figure 6 of the paper.
#include <lobatto/output/plot.h>

#include <algorithm>

#include "job.h"

namespace lobatto::lfa
{
  namespace
  {
    /// The contours of the paper's figure.
    constexpr std::array contours = {0.05, 0.1, 0.2, 0.4, 0.6, 0.8};

    const FactorKind &
    kind_of(const Job &job)
    {
      return factor_kinds.at(static_cast<std::size_t>(job.map.factor) - 1);
    }

    /// Bilinear between the samples, at places from 0 to 1; beside a missing one, the nearest.
    double
    interpolate(const std::vector<double> &factors, const int n, const double x, const double y)
    {
      const double u     = std::clamp(x * n - 0.5, 0., n - 1.);
      const double v     = std::clamp(y * n - 0.5, 0., n - 1.);
      const int    i     = std::min(static_cast<int>(u), n - 2);
      const int    j     = std::min(static_cast<int>(v), n - 2);
      const auto   along = [&](const int row) {
        return std::lerp(factors[row * n + i], factors[row * n + i + 1], u - i);
      };
      const double value = std::lerp(along(j), along(j + 1), v - j);
      return std::isfinite(value) ? value : factors[std::lround(v) * n + std::lround(u)];
    }
  } // namespace

  std::vector<double>
  compute_map(const Job &job)
  {
    const unsigned int n       = job.map.samples;
    Cycle              cycle   = job.cycles[0];
    cycle.frequencies          = job.map.frequencies;
    ReactionDiffusion   system = job.system;
    std::vector<double> factors;
    for (unsigned int j = 0; j < n; ++j)
      for (unsigned int i = 0; i < n; ++i)
        {
          system.angles = {job.map.angle(i), job.map.angle(j)};
          factors.push_back(system.angles[0] + system.angles[1] < 180 - 1e-4
                              ? kind_of(job).compute(finite_element_stencil(system), cycle)
                              : NAN);
        }
    return factors;
  }

  std::string
  draw_map(const Job &job, const std::vector<double> &factors)
  {
    const Rectangle area{120, 90, 600, 600};
    Canvas          canvas(860, 770);
    const auto      factor_at = [&](const int x, const int y) {
      return interpolate(factors,
                         static_cast<int>(job.map.samples),
                         (x + 0.5) / area.width,
                         1 - (y + 0.5) / area.height);
    };
    const auto band = [](const double factor) {
      return std::ranges::lower_bound(contours, factor) - contours.begin();
    };
    for (int y = 0; y < area.height; ++y)
      for (int x = 0; x < area.width; ++x)
        if (const double factor = factor_at(x, y); !std::isnan(factor))
          {
            canvas.paint(area.left + x, area.top + y, colour_map(std::min(factor, 1.)));
            if (band(factor_at(x + 1, y)) != band(factor) ||
                band(factor_at(x, y + 1)) != band(factor))
              canvas.paint(area.left + x, area.top + y, colours::paper, 0.8);
          }

    const Cycle            &cycle = job.cycles[0];
    const std::vector<Tick> ticks = Range{0, job.map.largest_angle}.ticks(area.width, 70);
    draw_axes(canvas, area, ticks, ticks, {"angle 1, degrees", "angle 2"});
    draw_colour_bar(canvas, {area.left + area.width + 30, area.top, 20, area.height}, {0, 1}, "");
    draw_title(canvas,
               std::string(kind_of(job).heading) + " factor of " + name_of(cycle) + " with " +
                 smoother_names()[static_cast<std::size_t>(cycle.smoother)] + ", direction " +
                 std::to_string(cycle.direction + 1),
               "contours at 0.05, 0.1, 0.2, 0.4, 0.6 and 0.8");
    return canvas.png();
  }
} // namespace lobatto::lfa
