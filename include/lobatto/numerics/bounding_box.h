#pragma once

#include <lobatto/numerics/point.h>

#include <algorithm>
#include <span>

namespace lobatto::internal
{
  /// The smallest box with sides along the axes that holds some points. It is empty at first.
  struct BoundingBox
  {
    Point lower = {HUGE_VAL, HUGE_VAL, HUGE_VAL};
    Point upper = {-HUGE_VAL, -HUGE_VAL, -HUGE_VAL};

    static BoundingBox
    of(const std::span<const Point> points)
    {
      BoundingBox box;
      for (const Point &point : points)
        box.include(point);
      return box;
    }

    void
    include(const Point &point)
    {
      merge({point, point});
    }

    void
    merge(const BoundingBox &other)
    {
      for (std::size_t d = 0; d < 3; ++d)
        {
          lower[d] = std::min(lower[d], other.lower[d]);
          upper[d] = std::max(upper[d], other.upper[d]);
        }
    }

    bool
    holds(const Point &point) const
    {
      for (std::size_t d = 0; d < 3; ++d)
        if (!(lower[d] <= point[d] && point[d] <= upper[d]))
          return false;
      return true;
    }

    BoundingBox
    widened(const double margin) const
    {
      return {lower - Point(margin, margin, margin), upper + Point(margin, margin, margin)};
    }

    Point
    extent() const
    {
      return upper - lower;
    }

    double
    diameter() const
    {
      return norm(extent());
    }
  };
} // namespace lobatto::internal
