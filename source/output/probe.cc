#include <lobatto/base/errors.h>
#include <lobatto/base/parallel.h>
#include <lobatto/output/quantities.h>
#include <lobatto/problem/cell_inversion.h>

#include <algorithm>
#include <numeric>

#include "sampling.h"

namespace lobatto
{
  namespace
  {
    using internal::Box;

    /// A k-d tree, kept as an ordering: the middle of each range divides it along one axis.
    class PointTree
    {
    public:
      PointTree(const std::vector<Point> &points_, const unsigned int dimension_)
        : points(points_)
        , dimension(dimension_)
        , order(points.size())
      {
        std::iota(order.begin(), order.end(), 0);
        build(order, 0);
      }

      std::vector<std::size_t>
      within(const Box &box) const
      {
        std::vector<std::size_t> found;
        search(order, 0, box, found);
        return found;
      }

    private:
      void
      build(const std::span<std::size_t> range, const unsigned int axis)
      {
        if (range.size() < 2)
          return;
        const std::size_t middle = range.size() / 2;
        std::ranges::nth_element(range,
                                 range.subspan(middle).begin(),
                                 {},
                                 [&](const std::size_t i) { return points[i][axis]; });
        build(range.first(middle), (axis + 1) % dimension);
        build(range.subspan(middle + 1), (axis + 1) % dimension);
      }

      void
      search(const std::span<const std::size_t> range,
             const unsigned int                 axis,
             const Box                         &box,
             std::vector<std::size_t>          &found) const
      {
        if (range.empty())
          return;
        const std::size_t middle = range.size() / 2;
        const Point      &point  = points[range[middle]];
        if (box.holds(point))
          found.push_back(range[middle]);
        if (box.lower[axis] <= point[axis])
          search(range.first(middle), (axis + 1) % dimension, box, found);
        if (box.upper[axis] >= point[axis])
          search(range.subspan(middle + 1), (axis + 1) % dimension, box, found);
      }

      const std::vector<Point> &points;
      unsigned int              dimension;
      std::vector<std::size_t>  order;
    };

    /// A cell that holds a point, or nearly.
    struct Hit
    {
      std::size_t point = 0;
      std::size_t cell  = 0;
      CellInverse inverse;
    };

    /// Forgives coordinates typed to four digits, but not a miss of a thin domain.
    double
    typing_tolerance(const Box &domain, const unsigned int dimension)
    {
      const Point extent = domain.extent();
      return std::min(1e-4 * norm(extent),
                      1e-2 * *std::min_element(extent.begin(), extent.begin() + dimension));
    }

    /// Ordered by cell.
    std::vector<Hit>
    find_hits(const Solution &solution, const std::vector<Point> &points, const double tolerance)
    {
      const PointTree  tree(points, solution.dimension());
      std::vector<Hit> hits;
      Samples          at_point;
      internal::for_each_box(
        solution, [&](const std::size_t c, const Samples &outline, const Box &box) {
          const SolutionCell cell = solution.cell(c);
          const auto map = [&](const Point &reference, Point &position, Jacobian &jacobian) {
            if (!cell.curved)
              return map_straight_cell(
                cell.shape, outline.positions, {&reference, 1}, {&position, 1}, {&jacobian, 1});
            solution.evaluator(cell.shape, {{reference}}, Sampled::geometry)(c, at_point);
            position = at_point.positions[0];
            jacobian = at_point.jacobians[0];
          };

          // A polynomial boundary misses the true curve by a small part of the cell's size.
          const double curved_size = cell.curved ? norm(box.extent()) : 0;
          const double reach       = std::max(tolerance, 1e-3 * curved_size);
          for (const std::size_t p : tree.within(box.widened(reach + 0.15 * curved_size)))
            {
              CellInverse inverse = invert_cell_map(cell.shape, map, points[p]);
              if (cell.cut != nullptr)
                inverse.distance = std::max(inverse.distance, cell.cut->distance(points[p]));
              if (inverse.distance <= reach)
                hits.push_back({p, c, inverse});
            }
        });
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
            references.points.push_back(hits[i].inverse.reference);
          solution.evaluator(solution.cell(cell).shape, references, Sampled::values)(cell, samples);
          for (std::size_t i = 0; i < references.points.size(); ++i)
            sums[hits[i].point] += samples.values[i];
          hits = hits.subspan(references.points.size());
        }
    }

    [[noreturn]] void
    refuse_outside(const Point &point, const Box &domain, const unsigned int dimension)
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
    const Box          domain       = internal::bounding_box(solution);
    for (const Point &point : points)
      if (!std::isfinite(norm(point)))
        refuse_outside(point, domain, dimension);

    std::vector<Hit> hits;
    parallel::collectively(communicator, [&] {
      hits = find_hits(solution, points, typing_tolerance(domain, dimension));
    });
    std::vector<double> nearness(points.size(), -HUGE_VAL);
    for (const Hit &hit : hits)
      nearness[hit.point] = std::max(nearness[hit.point], -hit.inverse.distance);
    parallel::max(nearness, communicator);
    for (std::size_t p = 0; p < points.size(); ++p)
      if (std::isinf(nearness[p]))
        refuse_outside(points[p], domain, dimension);

    // The mean over all nearest cells does not depend on the partition, even across a jump.
    const double rounding = 1e-13 * (norm(domain.lower) + norm(domain.upper));
    std::erase_if(
      hits, [&](const Hit &hit) { return hit.inverse.distance + nearness[hit.point] > rounding; });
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
