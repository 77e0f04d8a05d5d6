#include <lobatto/grid/dirichlet_data.h>
#include <lobatto/problem/batch_function.h>

namespace lobatto::internal
{
  namespace
  {
    /// The data is sampled at this many distances, from the least that rounding allows to about
    /// 1e-5 of the face.
    constexpr std::size_t n_distances    = 5;
    constexpr double      least_distance = 1e-13;
    constexpr double      exponent_step  = 0.15;

    /// Data that grows by this factor over the nearer half of those distances has no limit. Even
    /// a logarithm grows by 1.4.
    constexpr double growth_of_a_pole = 1.2;

    /// The limit of the data on the way from `position + step` to `position`; NaN if there is none.
    double
    limit_along(const Field &data,
                const Point &position,
                const Point &normal,
                Point        step,
                const double time)
    {
      // Rounding errors must not lead off a face that lies along an axis.
      const double length = norm(step);
      for (double &component : step)
        component = std::abs(component) < 1e-14 * length ? 0 : component;

      const double nearest = std::max(least_distance, 1e-15 * norm(position) / length);
      std::array<double, n_distances> values = {};
      for (std::size_t k = 0; k < n_distances; ++k)
        {
          const Point point =
            position + std::pow(nearest, 1 - exponent_step * static_cast<double>(k)) * step;
          data.evaluate_unchecked(single_location(point, normal, time), {&values[k], 1});
        }
      const auto magnitude = [](const double value) { return std::abs(value); };
      if (std::ranges::is_sorted(values, std::greater(), magnitude) &&
          std::abs(values[0]) > growth_of_a_pole * std::abs(values[n_distances / 2]))
        return std::nan("");

      // Very near the point rounding spoils the formula, and far from it the data varies. The best
      // value is where it changes least.
      std::size_t best = 0;
      while (best + 2 < n_distances && !(std::abs(values[best + 1] - values[best]) <=
                                         std::abs(values[best + 2] - values[best + 1])))
        ++best;
      return values[best];
    }

    /// The limit at a point of the face. Within the face it is the mean from two opposite sides.
    double
    limit_at(const Field &data, const MappedPoints &face, const std::size_t q, const double time)
    {
      Point normal;
      for (unsigned int d = 0; d < face.dimension; ++d)
        normal[d] = face.normals[d][q];
      const auto along = [&](const Point &direction) {
        return limit_along(
          data, face.position(q), normal, face.jacobian(0, q).apply(direction), time);
      };
      if (face.is_on_boundary(q))
        return along(face.toward_centre(q));
      const ReferenceCell             &cell    = reference_cell(face.infos[0].shape);
      const std::vector<unsigned int> &corners = cell.faces[face.face];
      const Point across = cell.vertices[corners.back()] - cell.vertices[corners.front()];
      return (along(across) + along(-1 * across)) / 2;
    }
  } // namespace

  void
  sample_dirichlet_data(const Field            &data,
                        const MappedPoints     &face,
                        const double            time,
                        const std::span<double> values)
  {
    LOBATTO_ASSERT(face.n_slots() == 1 && face.face != interior_face);
    LOBATTO_ASSERT(values.size() == face.size());
    data.evaluate_unchecked(face.locations(time), values);
    for (std::size_t q = 0; q < values.size(); ++q)
      {
        if (!std::isfinite(values[q]) && face.dimension > 1)
          values[q] = limit_at(data, face, q, time);
        // The checked evaluation makes the refusal, with the key and the point.
        if (!std::isfinite(values[q]))
          data.evaluate(face.locations(time), values);
      }
  }

  simd::Vector<double>
  DirichletMeans::finish(const std::function<void(std::span<double>)> &sum_over_ranks) &&
  {
    if (sum_over_ranks)
      {
        sum_over_ranks(sums);
        sum_over_ranks(counts);
      }
    for (std::size_t node = 0; node < sums.size(); ++node)
      if (counts[node] > 1)
        sums[node] /= counts[node];
    return std::move(sums);
  }
} // namespace lobatto::internal
