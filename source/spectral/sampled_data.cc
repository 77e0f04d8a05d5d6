#include <lobatto/base/parallel.h>

#include <algorithm>
#include <numbers>

#include "constant_operator.h"
#include "sampled_data.h"

namespace lobatto::spectral::internal
{
  namespace
  {
    /// A Fourier mode beyond the grid passes for a lower one, and leaves no trace in the last
    /// coefficients. It shows between the points of the grid.
    bool
    is_aliased(const Space       &space,
               const Field       &field,
               const Tensor      &series,
               const Decay       &decay,
               const unsigned int side,
               const double       time,
               const double       tolerance)
    {
      if (space.shape() == Shape::box)
        return false;
      double mismatch = 0;
      double size     = 0;
      for (const Point &fractions : {Point(0.9537, 0.4271, 0.1379),
                                     Point(0.7213, 0.6143, 0.5851),
                                     Point(0.9929, 0.8317, 0.8093)})
        {
          Point coordinates;
          for (unsigned int d = 0; d < 3; ++d)
            {
              const bool on_side = side != interior && space.face_of(side) / 2 == d;
              coordinates[d]     = std::lerp(space.axes()[d].lower,
                                         space.axes()[d].upper,
                                         on_side ? space.face_of(side) % 2 : fractions[d]);
            }
          const Point  point = space.position(coordinates);
          const double value =
            field(point, side == interior ? Point() : space.normal(point, side), time);
          mismatch = std::max(mismatch, std::abs(value - space.evaluate(series, point)));
          size     = std::max(size, std::abs(value));
        }
      return mismatch > std::max(100 * tolerance, 1e-9) * std::max(size, decay.largest()) &&
             mismatch > 100 * (decay.tail_sum(0) + decay.tail_sum(1) + decay.tail_sum(2));
    }

    /// From the lowest eigenvalue of a box of the same size with Dirichlet sides.
    double
    gain(const Space &space, const Operator &op, const unsigned int side)
    {
      if (side != interior && op.sides[side].type == BoundaryType::dirichlet)
        return 1;
      const auto length = [&](const unsigned int d) {
        const Axis &axis = space.axes()[space.axis_of(d)];
        return axis.kind == Axis::Kind::chebyshev ? axis.upper - axis.lower
                                                  : 2 * space.axes()[0].upper;
      };
      double lowest = op.reaction;
      for (unsigned int d = 0; d < space.dimension(); ++d)
        lowest += op.diffusion[d] * std::pow(std::numbers::pi / length(d), 2);
      return 1 /
             (side == interior ? lowest : op.sides[side].coefficient + lowest * length(side / 2));
    }
  } // namespace

  SampledData::SampledData(const Space   &own_space,
                           const Problem &problem,
                           const double   time,
                           const Options &options)
    : space(own_space)
  {
    const Operator op     = constant_operator(problem, space);
    const auto     expand = [&](const Field &field, const unsigned int side) {
      Tensor series = space.expand(field, side, time, options.workers);
      if (field.constant())
        return series;
      const Decay &decay =
        fields.emplace_back(Sampled{{space, series}, gain(space, op, side)}).decay;
      parallel::collectively(options.workers.communicator, [&] {
        aliased = aliased || is_aliased(space, field, series, decay, side, time, options.tolerance);
      });
      return series;
    };
    data.source = expand(problem.equations()[0].source, interior);
    const std::vector<BoundaryCondition> conditions = problem.conditions();
    for (unsigned int side = 0; side < space.n_sides(); ++side)
      data.sides[side] = expand(conditions[side].value, side);
  }

  double
  SampledData::Sampled::effect(const unsigned int axis, const std::size_t first) const
  {
    // Formulas that oscillate are less accurate than the solver.
    const double size = decay.largest_from(axis, first);
    return size > 100 * noise * decay.largest() ? gain * size : 0;
  }

  double
  SampledData::own_error(const unsigned int axis) const
  {
    double error = 0;
    for (const Sampled &field : fields)
      {
        const std::size_t start = field.decay.tail_start(axis);
        if (const double last = field.effect(axis, start); last > 0)
          error = std::max(error, last * std::pow(last / field.effect(axis, start / 2), 2));
      }
    return error;
  }

  double
  SampledData::error_on(const Space &other, const unsigned int axis) const
  {
    const std::size_t extent = other.extents()[axis];
    double            error  = 0;
    for (const Sampled &field : fields)
      if (extent < space.extents()[axis])
        error =
          std::max(error, field.effect(axis, std::min(2 * extent, field.decay.tail_start(axis))));
    return error;
  }
} // namespace lobatto::spectral::internal
