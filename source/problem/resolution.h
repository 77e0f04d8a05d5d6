#pragma once

#include <lobatto/problem/field.h>

namespace lobatto::internal
{
  /// The share of a box's extent below which level sets are not resolved. On the box's sides, the
  /// phase is the one that lies so far within.
  inline double
  resolution(const Point &lower, const Point &upper)
  {
    return 2e-12 * (1 + norm(lower + upper) / (2 * norm(upper - lower)));
  }
} // namespace lobatto::internal
