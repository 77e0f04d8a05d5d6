// The inverse of a cell's map, by Newton's method: ξ ← ξ + J(ξ)⁻¹ (x - F(ξ)).
#pragma once

#include <lobatto/numerics/reference_cell.h>

#include <algorithm>
#include <concepts>

namespace lobatto
{
  /// The point of a cell that comes closest to a target.
  struct CellInverse
  {
    /// Always within the reference cell.
    Point reference;

    /// From its image to the target, in real units: rounding error if the cell holds the target.
    double distance = 0;
  };

  /// The nearest point of the reference cell.
  Point
  clamp_to_cell(CellShape shape, const Point &reference);

  /// `map(reference, position, jacobian)` evaluates the cell's map, and is only called within the
  /// reference cell. For a target just outside the cell, the distance may exceed the true one by a
  /// factor that grows with the cell's skewness.
  template <std::invocable<const Point &, Point &, Jacobian &> Map>
  CellInverse
  invert_cell_map(const CellShape shape, const Map &map, const Point &target)
  {
    constexpr unsigned int max_evaluations = 60;

    CellInverse best{.reference = reference_cell(shape).centre()};
    Point       position;
    Jacobian    jacobian;
    map(best.reference, position, jacobian);
    best.distance = norm(target - position);

    Point step = jacobian.apply_inverse(target - position);
    for (unsigned int i = 0; i < max_evaluations && std::isfinite(norm(step)); ++i)
      {
        const Point trial = clamp_to_cell(shape, best.reference + step);
        if (norm(trial - best.reference) < 1e-15)
          break;
        map(trial, position, jacobian);
        if (const double distance = norm(target - position); distance < best.distance)
          {
            best = {.reference = trial, .distance = distance};
            step = jacobian.apply_inverse(target - position);
          }
        else if (norm(trial - best.reference) < 1e-6)
          break;
        else
          step = std::min(0.25, 1 / norm(step)) * step;
      }
    return best;
  }
} // namespace lobatto
