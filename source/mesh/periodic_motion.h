// The motion that carries one periodic side on to another, and the faces that it joins.
//
// It takes the centre c and mean normal n of the first side to the centre c' and the reversed mean
// normal -n' of the second. A rotation changes no vector along its axis, so the axis is normal to
// both c' - c and -n' - n, which leaves a single rotation. However symmetric the sides are, every
// other motion between them is a screw or a reflection, and those are never periodic conditions.
#pragma once

#include <lobatto/mesh/periodic.h>

#include <optional>

#include "periodic_sides.h"

namespace lobatto::internal
{
  /// The map x ↦ to + rotation (x - from).
  struct Motion
  {
    /// In the order of preference.
    enum class Kind
    {
      translation,

      /// A rotation whose axis lies in the mean planes of both sides, as in a plain sector.
      hinge,
      other_rotation
    };

    Kind     kind = Kind::translation;
    Point    from;
    Point    to;
    Jacobian rotation;

    Point
    operator()(const Point &point) const
    {
      return to + rotation.apply(point - from);
    }

    bool
    is_half_turn() const;

    /// Whether the motions are equal or inverse to each other, to a small share of the length.
    bool
    joins_like(const Motion &other, double length) const;
  };

  Motion
  translation_between(const PeriodicSide &a, const PeriodicSide &b);

  /// Empty if the sides do not determine an axis.
  std::optional<Motion>
  rotation_between(const PeriodicSide &a, const PeriodicSide &b, unsigned int dimension);

  /// Empty unless the motion carries every face of `a` on to one of `b`, curvature included.
  std::vector<PeriodicPair>
  match_sides(const CoarseMesh                &mesh,
              const std::vector<PeriodicFace> &faces,
              const PeriodicSide              &a,
              const PeriodicSide              &b,
              const Motion                    &motion);
} // namespace lobatto::internal
