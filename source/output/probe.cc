#include <lobatto/base/errors.h>
#include <lobatto/base/parallel.h>
#include <lobatto/grid/solution_sampling.h>
#include <lobatto/mesh/cell_locator.h>
#include <lobatto/output/quantities.h>

#include <algorithm>

namespace lobatto
{
  namespace
  {
    using internal::BoundingBox;

    /// A cell that holds one of the points, or nearly.
    struct Hit : internal::CellHit
    {
      std::size_t point = 0;
    };

    /// The hits are ordered by cell.
    std::vector<Hit>
    find_hits(const Solution           &solution,
              const std::vector<Point> &points,
              const internal::Reach    &reach)
    {
      const internal::SolutionMaps maps(solution);
      const internal::CellLocator  locator(maps, reach, points);
      std::vector<Hit>             hits;
      for (std::size_t p = 0; p < points.size(); ++p)
        for (internal::CellHit hit : locator.cells_near(points[p]))
          {
            const CutCell *cut = solution.cell(hit.cell).cut;
            if (cut != nullptr)
              hit.distance = std::max(hit.distance, cut->distance(points[p]));
            if (cut == nullptr || hit.distance <= reach.distance)
              hits.push_back({hit, p});
          }
      std::ranges::stable_sort(hits, {}, &Hit::cell);
      return hits;
    }

    /// Adds the value at each hit to the sum of its point.
    void
    add_values(const Solution &solution, std::span<const Hit> hits, std::vector<double> &sums)
    {
      constexpr std::size_t most_at_once = 256;
      Samples               samples;
      while (!hits.empty())
        {
          const std::size_t cell = hits[0].cell;
          ReferencePoints   references;
          for (std::size_t i = 0; i < std::min(hits.size(), most_at_once) && hits[i].cell == cell;
               ++i)
            references.points.push_back(hits[i].reference);
          solution.evaluator(solution.cell(cell).shape, references, Sampled::values)(cell, samples);
          for (std::size_t i = 0; i < references.points.size(); ++i)
            sums[hits[i].point] += samples.values[i];
          hits = hits.subspan(references.points.size());
        }
    }

    [[noreturn]] void
    refuse_outside(const Point &point, const BoundingBox &domain, const unsigned int dimension)
    {
      throw InputError("Output/Probe points",
                       "the point " + format_point(point, dimension) +
                         " is outside the domain, which lies between " +
                         format_point(domain.lower, dimension) + " and " +
                         format_point(domain.upper, dimension));
    }
  } // namespace

  std::vector<double>
  probe(const Solution &solution, const std::vector<Point> &points)
  {
    if (points.empty())
      return {};
    MPI_Comm           communicator = solution.communicator();
    const unsigned int dimension    = solution.dimension();
    const BoundingBox  domain       = internal::bounding_box(solution);
    for (const Point &point : points)
      if (!std::isfinite(norm(point)))
        refuse_outside(point, domain, dimension);

    std::vector<Hit> hits;
    parallel::collectively(communicator, [&] {
      hits = find_hits(solution, points, internal::Reach::of_typed_points(domain, dimension));
    });
    std::vector<double> nearness(points.size(), -HUGE_VAL);
    for (const Hit &hit : hits)
      nearness[hit.point] = std::max(nearness[hit.point], -hit.distance);
    parallel::max(nearness, communicator);
    for (std::size_t p = 0; p < points.size(); ++p)
      if (std::isinf(nearness[p]))
        refuse_outside(points[p], domain, dimension);

    // The mean over all nearest cells does not depend on the partition, even across a jump.
    const double rounding = 1e-13 * (norm(domain.lower) + norm(domain.upper));
    std::erase_if(hits,
                  [&](const Hit &hit) { return hit.distance + nearness[hit.point] > rounding; });
    std::vector<double> values(points.size());
    std::vector<double> counts(points.size());
    for (const Hit &hit : hits)
      ++counts[hit.point];
    parallel::collectively(communicator, [&] { add_values(solution, hits, values); });
    parallel::sum(values, communicator);
    parallel::sum(counts, communicator);
    std::ranges::transform(values, counts, values.begin(), std::divides<>());
    return values;
  }
} // namespace lobatto
