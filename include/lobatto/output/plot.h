// The furniture of a figure: axes, a colour bar and a title.
#pragma once

#include <lobatto/output/canvas.h>

namespace lobatto
{
  struct Tick
  {
    /// From 0 at the start of the axis to 1 at its end.
    double      place = 0;
    std::string label;
  };

  struct Range
  {
    double lower = 0;
    double upper = 1;

    /// 0 at the lower end and 1 at the upper.
    double
    place(const double value) const
    {
      return (value - lower) / (upper - lower);
    }

    /// Round values about `spacing` pixels apart on an axis of that length, with as many digits as
    /// tell them apart. An axis too short for two gets its ends.
    std::vector<Tick>
    ticks(double length, double spacing) const;

    /// The range, or one around its middle if it is empty or no wider than the noise of a solver.
    Range
    visible() const;
  };

  /// In whole pixels.
  struct Rectangle
  {
    int left   = 0;
    int top    = 0;
    int width  = 0;
    int height = 0;

    /// The point at the given places along the axes, which run rightward and upward.
    Point
    at(const double x, const double y) const
    {
      return {left + x * width, top + (1 - y) * height};
    }
  };

  /// Viridis (van der Walt and Smith, CC0) for places from 0 to 1. Its lightness rises evenly, so
  /// it survives grey print and colour blindness.
  Colour
  colour_map(double place);

  /// A line with tick marks, labels and a name toward the unit vector `outward`.
  void
  draw_axis(Canvas                  &canvas,
            const Point             &start,
            const Point             &end,
            const Point             &outward,
            const std::vector<Tick> &ticks,
            const std::string       &name);

  /// Axes below and to the left of the area, that many pixels away from it.
  void
  draw_axes(Canvas                           &canvas,
            const Rectangle                  &area,
            const std::vector<Tick>          &x_ticks,
            const std::vector<Tick>          &y_ticks,
            const std::array<std::string, 2> &names,
            int                               gap = 0);

  /// Upright, with labels on its right.
  void
  draw_colour_bar(Canvas            &canvas,
                  const Rectangle   &bar,
                  const Range       &range,
                  const std::string &name);

  /// Takes the top 75 pixels. A title that is too long is shortened.
  void
  draw_title(Canvas &canvas, std::string title, const std::string &subtitle);
} // namespace lobatto
