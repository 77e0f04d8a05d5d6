// A solution as a function of position. Points come cell by cell, so the last cell is tried first,
// and then those whose bounding box meets the point's bucket of a uniform grid.
#include <lobatto/hps/hps_solver.h>
#include <lobatto/problem/cell_inversion.h>

#include <atomic>

#include "tensor_solution.h"

namespace lobatto
{
  using namespace internal::hps;

  namespace
  {
    class Locator
    {
    public:
      explicit Locator(const Space &cells)
        : space(cells)
        , side(static_cast<unsigned int>(std::sqrt(cells.n_owned())) + 1)
        , buckets(std::size_t(side) * side)
        , last(cells.begin)
      {
        constexpr std::array lattice = {0., 0.25, 0.5, 0.75, 1.};
        Grid                 grid;
        for (unsigned int c = space.begin; c < space.end; ++c)
          {
            grid.map(space.mesh, c, lattice, lattice);
            Box &box = boxes.emplace_back();
            for (std::size_t q = 0; q < grid.x.size(); ++q)
              box.add({grid.x[q], grid.y[q]});
            // A curved side may bulge between the samples.
            const double margin =
              (space.mesh.cells[c].map ? 0.1 : 1e-3) * norm(box.upper - box.lower);
            whole.add(box.lower = box.lower - Point(margin, margin));
            whole.add(box.upper = box.upper + Point(margin, margin));
          }
        for (unsigned int c = space.begin; c < space.end; ++c)
          for (unsigned int j = step(box_of(c).lower, 1); j <= step(box_of(c).upper, 1); ++j)
            for (unsigned int i = step(box_of(c).lower, 0); i <= step(box_of(c).upper, 0); ++i)
              buckets[i + side * j].push_back(c);
      }

      /// The nearest cell, and the point in its reference cell.
      std::pair<unsigned int, Point>
      find(const Point &point) const
      {
        unsigned int nearest = 0;
        CellInverse  best{.distance = std::numeric_limits<double>::infinity()};
        const auto   holds = [&](const unsigned int c) {
          if (!box_of(c).holds(point))
            return false;
          const auto map = [&](const Point &reference, Point &position, Jacobian &jacobian) {
            space.mesh.map(c, {&reference, 1}, {&position, 1}, {&jacobian, 1});
          };
          if (const CellInverse found = invert_cell_map(space.mesh.cells[c].shape, map, point);
              found.distance < best.distance)
            {
              best    = found;
              nearest = c;
            }
          return best.distance <= 1e-14 * (norm(box_of(c).lower) + norm(box_of(c).upper));
        };
        if (!boxes.empty() && !holds(last.load(std::memory_order_relaxed)))
          for (const unsigned int c : buckets[step(point, 0) + side * step(point, 1)])
            if (holds(c))
              {
                last.store(c, std::memory_order_relaxed);
                break;
              }
        if (!std::isfinite(best.distance))
          throw std::out_of_range("the point " + format_point(point, 2) +
                                  " lies in no cell of this rank");
        return {nearest, best.reference};
      }

    private:
      struct Box
      {
        void
        add(const Point &point)
        {
          lower = {std::min(lower[0], point[0]), std::min(lower[1], point[1])};
          upper = {std::max(upper[0], point[0]), std::max(upper[1], point[1])};
        }

        bool
        holds(const Point &point) const
        {
          return point[0] >= lower[0] && point[0] <= upper[0] && point[1] >= lower[1] &&
                 point[1] <= upper[1];
        }

        Point lower = {1e300, 1e300};
        Point upper = {-1e300, -1e300};
      };

      const Box &
      box_of(const unsigned int cell) const
      {
        return boxes[cell - space.begin];
      }

      unsigned int
      step(const Point &point, const unsigned int axis) const
      {
        const double fraction =
          (point[axis] - whole.lower[axis]) / (whole.upper[axis] - whole.lower[axis]);
        return static_cast<unsigned int>(std::clamp(side * fraction, 0., side - 1.));
      }

      const Space                           &space;
      unsigned int                           side;
      Box                                    whole;
      std::vector<Box>                       boxes;
      std::vector<std::vector<unsigned int>> buckets;
      mutable std::atomic<unsigned int>      last;
    };
  } // namespace

  Field
  HpsSolver::as_field(std::shared_ptr<const Solution>   solution,
                      const std::optional<unsigned int> derivative)
  {
    const auto own = std::dynamic_pointer_cast<const TensorSolution>(std::move(solution));
    if (!own || derivative > 1U)
      throw std::invalid_argument(
        "as_field() takes a 2D solution of the hps method, and a derivative along 0 or 1");
    return [own, derivative, locator = std::make_shared<const Locator>(*own->space)](
             const Point &point) {
      const auto [cell, reference] = locator->find(point);
      thread_local Samples samples;
      own->evaluator(own->space->mesh.cells[cell].shape,
                     {.points = {reference}},
                     derivative ? Sampled::gradients : Sampled::values)(cell - own->space->begin,
                                                                        samples);
      return derivative ? samples.gradients[0][*derivative] : samples.values[0];
    };
  }
} // namespace lobatto
