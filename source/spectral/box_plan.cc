// Costs are nanoseconds an unknown, fitted to measurements.
#include <algorithm>

#include "box_plan.h"
#include "interval_basis.h"
#include "strips.h"

namespace lobatto::spectral::internal
{
  namespace
  {
    /// The cost of the products with an eigenbasis and its transpose, for each of its vectors.
    constexpr double product_cost = 0.045;

    /// The cost of reading and writing the coefficients across their lines.
    constexpr double exchange_cost = 12;

    /// This many solves are taken to share a set-up that is reused.
    constexpr double many_solves = 20;

    double
    length(const Pencil &pencil)
    {
      return static_cast<double>(pencil.size());
    }

    /// The cost of the eigenbases of an axis, when the other has that many coefficients.
    double
    set_up_cost(const Pencil &pencil, const std::size_t across)
    {
      const double n = length(pencil);
      return (has_quick_eigenbasis(pencil) ? 50 + 0.02 * n : 0.3 * n) * n /
             static_cast<double>(across);
    }

    /// With that share of the set-up.
    double
    adi_cost(const std::array<Pencil, 2> &pencils,
             const double                 reaction,
             const double                 tolerance,
             const double                 share)
    {
      const auto &[first, second] = pencils;
      const Interval own          = spectrum(second);
      const auto     steps =
        zolotarev_shifts(spectrum(first), {own.lower + reaction, own.upper + reaction}, tolerance)
          .size();
      const double step = std::max(bandwidth(first), bandwidth(second)) == 1 ? 0.55 : 0.9;
      return static_cast<double>(steps) *
             (step + share * 30 * (1 / length(first) + 1 / length(second)));
    }

    BoxPlan
    plan_rectangle(const Space &space, const Operator &op, const Options &options)
    {
      const std::array pencils = {chains_of(space, op, 0)[0].pencil,
                                  chains_of(space, op, 1)[0].pencil};
      BoxPlan          best;
      double           least    = HUGE_VAL;
      const auto       consider = [&](const BoxPlan &plan, const double cost) {
        if (cost < least &&
            (options.algorithm == Algorithm::automatic || options.algorithm == plan.algorithm))
          std::tie(best, least) = std::pair(plan, cost);
      };
      const double share = options.reused ? 1. / many_solves : 1;
      consider({Algorithm::adi}, adi_cost(pencils, op.reaction, options.tolerance, share));
      for (const unsigned int d : {0, 1})
        {
          const Pencil &first    = pencils[d];
          const Pencil &second   = pencils[1 - d];
          const double  exchange = d * exchange_cost;
          consider({Algorithm::diagonalization, {d, 1 - d, 2}},
                   exchange + 1 + product_cost * length(first) +
                     share * set_up_cost(first, space.extents()[1 - d]));

          // The eigenbasis of a much longer second pencil would outgrow the unknowns.
          const auto period = static_cast<double>(Strips::best_period(second.size()));
          if (bandwidth(first) == 1 && length(first) > period && second.size() <= 4 * first.size())
            consider({Algorithm::diagonalization, {d, 1 - d, 2}, true},
                     exchange + 2.5 + product_cost * (period + length(second) / period) +
                       share * set_up_cost(second, space.extents()[d]));
        }
      return best;
    }
  } // namespace

  BoxPlan
  quickest_plan(const Space &space, const Operator &op, const Options &options)
  {
    if (space.dimension() == 2)
      return plan_rectangle(space, op, options);
    BoxPlan plan{options.algorithm == Algorithm::adi ? Algorithm::adi : Algorithm::diagonalization};
    if (space.dimension() == 1)
      plan.axes = {1, 0, 2};

    // The longest chains go last, unless little is gained for the strided access.
    const auto size = [&](const unsigned int d) {
      return chains_of(space, op, plan.axes[d])[0].pencil.size();
    };
    for (unsigned int d = 0; d < 2 && space.dimension() == 3; ++d)
      if (2 * size(d) > 3 * size(2))
        std::swap(plan.axes[d], plan.axes[2]);
    return plan;
  }
} // namespace lobatto::spectral::internal
