#include <lobatto/base/errors.h>

#include <algorithm>
#include <utility>

#include "../problem/resolution.h"
#include "level_set.h"

namespace lobatto::internal
{
  namespace
  {
    double
    unchecked(const Field &field, const Point &position)
    {
      double value = 0;
      field.evaluate_unchecked({{position.data(), &position[1], &position[2]}}, {&value, 1});
      return value;
    }

    /// The values at the centres of the box's n^d parts, or at their vertices.
    std::vector<double>
    sample(const Field &field, const CutBox &box, const unsigned int n, const bool centres)
    {
      std::vector<Point> points = {box.lower};
      for (const unsigned int k : box.directions())
        for (Point point : std::exchange(points, {}))
          for (unsigned int i = 0; i < (centres ? n : n + 1); ++i)
            {
              point[k] = std::lerp(box.lower[k], box.upper[k], (i + (centres ? 0.5 : 0)) / n);
              points.push_back(point);
            }
      std::vector<double> values(points.size());
      std::ranges::transform(points, values.begin(), [&](const Point &x) { return field(x); });
      return values;
    }

    /// A C++ function can only be sampled.
    Enclosure
    enclose(const Field &field, const CutBox &box)
    {
      if (field.formula() != nullptr)
        return field.formula()->enclose(box.lower, box.upper);
      if (const auto value = field.constant())
        return {*value, *value};
      const auto [least, most] = std::ranges::minmax(sample(field, box, 2, false));
      return {least - 0.25 * (most - least), most + 0.25 * (most - least)};
    }
  } // namespace

  std::vector<unsigned int>
  CutBox::directions() const
  {
    std::vector<unsigned int> result;
    for (unsigned int k = 0; k < 3; ++k)
      if (lower[k] != upper[k])
        result.push_back(k);
    return result;
  }

  LevelSet::LevelSet(Field              its_field,
                     const unsigned int its_dimension,
                     const CutBox      &mesh,
                     const bool         is_interface)
    : field(std::move(its_field))
    , limits{{-HUGE_VAL, -HUGE_VAL, -HUGE_VAL}, {HUGE_VAL, HUGE_VAL, HUGE_VAL}}
    , dimension(its_dimension)
  {
    for (unsigned int k = 0; k < dimension; ++k)
      {
        slopes[k] = field.derivative(k);
        for (unsigned int l = 0; l <= k; ++l)
          {
            curvatures[k][l] = curvatures[l][k] = slopes[k].derivative(l);
            is_polyhedral                       = is_polyhedral && curvatures[k][l].is_zero();
          }
      }
    if (field.formula() != nullptr)
      for (const Formula &formula : field.formula()->switches())
        switches.emplace_back(formula);
    for (const Field &kink : switches)
      for (unsigned int k = 0; k < dimension && is_polyhedral; ++k)
        for (unsigned int l = 0; l <= k; ++l)
          is_polyhedral = is_polyhedral && kink.derivative(k).derivative(l).is_zero();

    std::vector<double> values = sample(field, mesh, 12, true);
    std::ranges::sort(values, {}, [](const double value) { return std::abs(value); });

    magnitude = std::max(std::abs(values[values.size() / 4]), 1e-200);
    if (!is_interface)
      shift = 2 * resolution(mesh.lower, mesh.upper) * magnitude;
    else
      {
        const Point margin = resolution(mesh.lower, mesh.upper) * (mesh.upper - mesh.lower);
        limits             = {mesh.lower + margin, mesh.upper - margin};
        offset             = {0.01 * margin[0], 0.0077 * margin[1], 0.0059 * margin[2]};
      }
  }

  Point
  LevelSet::moved(Point position) const
  {
    for (unsigned int k = 0; k < dimension; ++k)
      position[k] = std::clamp(position[k], limits.lower[k], limits.upper[k]) + offset[k];
    return position;
  }

  void
  LevelSet::require_continuity(const std::span<const Point> points,
                               const double                 difference,
                               const double                 distance) const
  {
    if (difference > 1e-9 * magnitude && std::ranges::all_of(points, [&](const Point &x) {
          return difference > 10 * distance * norm(gradient(x));
        }))
      throw InputError(field.key,
                       "the level set jumps across zero near " +
                         format_point(points[0], dimension) +
                         "; it must be continuous, so join shapes with min and max");
  }

  double
  LevelSet::derivative(const Point &position, const unsigned int k) const
  {
    return unchecked(slopes[k], moved(position));
  }

  double
  LevelSet::second_derivative(const Point       &position,
                              const unsigned int k,
                              const unsigned int l) const
  {
    return unchecked(curvatures[k][l], moved(position));
  }

  Point
  LevelSet::gradient(const Point &position) const
  {
    return {derivative(position, 0),
            derivative(position, 1),
            dimension == 3 ? derivative(position, 2) : 0};
  }

  LevelSet::State
  LevelSet::inspect(const CutBox &box) const
  {
    const CutBox    sampled{moved(box.lower), moved(box.upper)};
    const Enclosure range = enclose(field, sampled);
    if (range.lower + shift >= 0)
      return State::positive;
    if (range.upper + shift < 0)
      return State::negative;
    if (!range.smooth)
      return State::kinked;

    // The extremes lie on the faces across which it is monotone; the mean value theorem bounds
    // them.
    std::array<CutBox, 2> faces = {box, box};
    double                slack = 0;
    Point                 least_slope;
    Point                 spread;
    for (const unsigned int k : box.directions())
      {
        const auto [lower, upper, smooth] = enclose(slopes[k], sampled);
        spread[k]                         = upper - lower;
        if (lower < 0 && upper > 0)
          {
            slack += std::max(-lower, upper) * (box.upper[k] - box.lower[k]) / 2;
            continue;
          }
        least_slope[k]                     = std::min(std::abs(lower), std::abs(upper));
        faces[lower >= 0 ? 0 : 1].upper[k] = box.lower[k];
        faces[lower >= 0 ? 1 : 0].lower[k] = box.upper[k];
      }
    if (value(faces[0].centre()) > slack)
      return State::positive;
    if (value(faces[1].centre()) < -slack)
      return State::negative;

    // On a line, finding the one root is all there is to do.
    const double allowed = box.directions().size() == 1 ? 1e3 : 0.7;
    return norm(spread) < allowed * norm(least_slope) ? State::graph : State::bent;
  }
} // namespace lobatto::internal
