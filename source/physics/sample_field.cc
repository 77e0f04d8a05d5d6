#include <lobatto/physics/weak_form.h>

namespace lobatto::internal
{
  namespace
  {
    /// A value may soar if it is this many times those at the ends and the middle of the batch.
    constexpr double suspicious_ratio = 100;

    /// It does if it has halved where the inset is this many times larger.
    constexpr double further_inset = 1e4;

    double
    largest_magnitude(const std::span<const double> values)
    {
      double largest = 0;
#pragma omp simd reduction(max : largest)
      for (std::size_t i = 0; i < values.size(); ++i) // NOLINT(modernize-loop-convert)
        largest = std::abs(values[i]) > largest ? std::abs(values[i]) : largest;
      return largest;
    }

    /// The inset at which 1/sqrt(x) takes its mean over the length that a node at x = 0 stands for.
    double
    inset_of_mean(const MappedPoints &points)
    {
      const unsigned int n_directions = points.dimension - (points.face == interior_face ? 0 : 1);
      return std::pow(points.rule->weights[0], 1. / n_directions) / 2;
    }
  } // namespace

  void
  sample_field(const Field            &field,
               const MappedPoints     &points,
               const double            time,
               const std::span<double> values)
  {
    LOBATTO_ASSERT(values.size() == points.size());
    field.evaluate(points.locations(time), values);
    if (points.inset == 0 || field.constant())
      return;

    // Each cell is judged alone, so that the values do not depend on how cells form batches.
    const std::size_t   n = points.n_points;
    std::vector<double> usual(points.n_slots());
    for (std::size_t slot = 0; slot < usual.size(); ++slot)
      usual[slot] = suspicious_ratio * std::min({std::abs(values[points.index(slot, 0)]),
                                                 std::abs(values[points.index(slot, (n - 1) / 2)]),
                                                 std::abs(values[points.index(slot, n - 1)])});
    if (largest_magnitude(values) <= std::ranges::min(usual))
      return;

    MappedPoints        cell;
    std::vector<double> nearby;
    std::vector<double> inside;
    for (std::size_t slot = 0; slot < usual.size(); ++slot)
      {
        nearby.clear();
        inside.clear();
        const auto evaluate = [&](const double inset, std::vector<double> &result) {
          if (!result.empty())
            return;
          cell.extract(points, slot);
          result.resize(n);
          field.evaluate(cell.with_inset(inset).locations(time), result);
        };
        for (std::size_t q = 0; q < n; ++q)
          {
            double &value = values[points.index(slot, q)];
            if (std::abs(value) <= usual[slot])
              continue;
            evaluate(further_inset * points.inset, nearby);
            if (std::abs(value) <= 2 * std::abs(nearby[q]))
              continue;
            evaluate(inset_of_mean(points), inside);
            if (std::abs(nearby[q]) > std::abs(inside[q]))
              value = inside[q];
          }
      }
  }
} // namespace lobatto::internal
