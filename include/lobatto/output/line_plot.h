// Curves on linear or logarithmic axes, with a legend.
#pragma once

#include <lobatto/numerics/point.h>

#include <string>
#include <vector>

namespace lobatto
{
  struct LinePlot
  {
    struct Axis
    {
      std::string name;
      bool        logarithmic = false;
    };

    struct Curve
    {
      /// Not in the legend if empty.
      std::string label;

      /// One that an axis cannot show leaves a gap.
      std::vector<Point> points;
    };

    std::string        subtitle;
    Axis               x;
    Axis               y;
    bool               markers = false;
    std::vector<Curve> curves;

    /// The bytes of a PNG file.
    std::string
    png(const std::string &title) const;
  };
} // namespace lobatto
