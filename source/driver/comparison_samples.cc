#include <lobatto/output/quantities.h>
#include <lobatto/solvers/conjugate_gradients.h>

#include <algorithm>

#include "comparison_samples.h"

namespace lobatto::internal
{
  namespace
  {
    constexpr std::size_t points_wanted = 2000;

    /// Adds the point if the level set leaves it in the domain.
    bool
    add_point(const Problem      &problem,
              const std::size_t   cell,
              const Point        &reference,
              std::vector<Point> &points)
    {
      Point position;
      problem.mesh->map(cell, {&reference, 1}, {&position, 1}, {});
      const std::optional<Field> &level_set = problem.geometry.domain_level_set;
      const bool                  is_inside = !level_set || (*level_set)(position) < 0;
      if (is_inside)
        points.push_back(position);
      return is_inside;
    }

    /// An equal share in each coarse cell. They almost never lie on a face, where a discontinuous
    /// solution has two values.
    void
    add_random_points(const Problem &problem, std::vector<Point> &points)
    {
      const CoarseMesh &mesh = *problem.mesh;
      for (std::uint64_t trial = 0; trial < 100 * points_wanted && points.size() < points_wanted;
           ++trial)
        {
          const auto random = [trial](const unsigned int k) {
            return (1 + seeded_random(4 * trial + k)) / 2;
          };
          const auto cell =
            static_cast<std::size_t>(random(3) * static_cast<double>(mesh.cells.size()));
          Point reference;
          for (unsigned int d = 0; d < mesh.dimension; ++d)
            reference[d] = random(d);
          if (reference_cell(mesh.cells[cell].shape).distance_outside(reference) < 0)
            add_point(problem, cell, reference, points);
        }
    }

    /// In the corners of the cells at the boundary, or of some of them on a large mesh.
    void
    add_corner_points(const Problem      &problem,
                      std::vector<Point> &points,
                      std::vector<Point> &places)
    {
      const CoarseMesh        &mesh = *problem.mesh;
      std::vector<std::size_t> cells;
      for (std::size_t c = 0; c < mesh.cells.size(); ++c)
        if (std::ranges::min(mesh.cells[c].boundaries) != interior_face)
          cells.push_back(c);
      for (std::size_t i = 0; i < cells.size(); i += 1 + cells.size() / points_wanted)
        {
          const ReferenceCell &reference = reference_cell(mesh.cells[cells[i]].shape);
          for (const Point &vertex : reference.vertices)
            if (add_point(problem, cells[i], vertex + 1e-5 * (reference.centre() - vertex), points))
              mesh.map(cells[i], {&vertex, 1}, {&places.emplace_back(), 1}, {});
        }
    }
  } // namespace

  ComparisonSamples::ComparisonSamples(const Problem &problem)
  {
    add_random_points(problem, points);
    n_spread = points.size();
    places   = points;
    add_corner_points(problem, points, places);
  }

  void
  ComparisonSamples::add(const Solution *solution)
  {
    values.push_back(solution != nullptr ? probe(*solution, points) : std::vector<double>());
  }

  std::optional<ComparisonSamples::Difference>
  ComparisonSamples::difference(const std::size_t a, const std::size_t b) const
  {
    return largest_difference(a, b, 0, n_spread);
  }

  std::optional<ComparisonSamples::Difference>
  ComparisonSamples::difference_at_vertices(const std::size_t a, const std::size_t b) const
  {
    return largest_difference(a, b, n_spread, points.size());
  }

  std::optional<ComparisonSamples::Difference>
  ComparisonSamples::largest_difference(const std::size_t a,
                                        const std::size_t b,
                                        const std::size_t begin,
                                        const std::size_t end) const
  {
    if (values[a].empty() || values[b].empty())
      return {};
    Difference largest;
    for (std::size_t i = begin; i < end; ++i)
      if (const double size = std::abs(values[a][i] - values[b][i]); size > largest.size)
        largest = {size, places[i]};
    return largest;
  }

  double
  ComparisonSamples::largest_magnitude() const
  {
    double largest = 0;
    for (const std::vector<double> &run : values)
      for (const double value : run)
        largest = std::max(largest, std::abs(value));
    return largest;
  }
} // namespace lobatto::internal
