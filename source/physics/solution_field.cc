#include <lobatto/base/parallel.h>
#include <lobatto/grid/solution_copy.h>
#include <lobatto/physics/problem_fields.h>
#include <lobatto/physics/solution_field.h>
#include <lobatto/problem/batch_function.h>

namespace lobatto
{
  using namespace internal;

  namespace
  {
    class SolutionFunction final : public BatchFunction
    {
    public:
      explicit SolutionFunction(std::shared_ptr<SolutionCopy>     copy_,
                                const std::optional<unsigned int> direction_ = {})
        : copy(std::move(copy_))
        , direction(direction_)
      {
      }

      void
      evaluate(const Locations &locations, const std::span<double> values) const override
      {
        copy->evaluate(locations, direction, values);
      }

      bool
      depends_on_time() const override
      {
        return false;
      }

      bool
      reads_solution() const override
      {
        return true;
      }

      void
      fetch(const std::span<const BoundingBox> boxes) const override
      {
        copy->fetch(boxes);
      }

      std::shared_ptr<const BatchFunction>
      derivative(const unsigned int along) const override
      {
        return direction ? nullptr : std::make_shared<const SolutionFunction>(copy, along);
      }

    private:
      std::shared_ptr<SolutionCopy> copy;
      std::optional<unsigned int>   direction;
    };

    std::vector<BoundingBox>
    boxes_of(const CellMaps &cells)
    {
      return covering_boxes(cells.n_cells(), [&](const std::size_t c) { return cells.box(c); });
    }
  } // namespace

  Field
  as_field(const Solution &solution)
  {
    std::shared_ptr<SolutionCopy> copy;
    parallel::collectively(solution.communicator(),
                           [&] { copy = std::make_shared<SolutionCopy>(solution); });
    if (parallel::size(solution.communicator()) > 1)
      copy->fetch(boxes_of(*copy));
    return Field(std::make_shared<const SolutionFunction>(std::move(copy)));
  }

  Field
  internal::as_local_field(const Solution &solution)
  {
    return Field(
      std::make_shared<const SolutionFunction>(std::make_shared<SolutionCopy>(solution)));
  }

  void
  internal::fetch_fields(const Problem &problem, const CellMaps &cells)
  {
    std::optional<std::vector<BoundingBox>> boxes;
    const auto                              fetch = [&](const Field &field) {
      const BatchFunction *function = field.batch_function();
      if (function == nullptr || !function->reads_solution())
        return;
      if (!boxes)
        boxes = boxes_of(cells);
      function->fetch(*boxes);
    };
    for_each_coefficient(problem, fetch);
    for_each_datum(problem, fetch);
  }
} // namespace lobatto
