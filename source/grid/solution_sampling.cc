#include <lobatto/base/parallel.h>
#include <lobatto/grid/solution_sampling.h>

namespace lobatto::internal
{
  namespace
  {
    /// Enough to hide the cost of a call, and few enough to stay in the cache.
    constexpr std::size_t points_per_batch = 2048;
  } // namespace

  CellKind
  kind_of(const SolutionCell &cell)
  {
    return {cell.shape, cell.degree, cell.curved, cell.region, cell.cut != nullptr};
  }

  Sampling
  sampling_of(const CellShape shape, const CutRule &rule, const Sampled sampled)
  {
    return {shape, rule.points, sampled, {}, &rule};
  }

  std::map<CellKind, CellList>
  cells_by_kind(const Solution &solution)
  {
    std::map<CellKind, CellList> kinds;
    for (std::size_t c = 0, n = solution.n_cells(); c < n; ++c)
      kinds[kind_of(solution.cell(c))].push_back(c);
    return kinds;
  }

  void
  for_each_batch(const Solution                                   &solution,
                 std::span<const std::size_t>                      cells,
                 const Sampling                                   &sampling,
                 const std::function<void(const SolutionBatch &)> &visit)
  {
    if (cells.empty())
      return;
    const CellEvaluator evaluate =
      solution.evaluator(sampling.shape, sampling.points, sampling.sampled);
    const std::size_t n_points = sampling.points.points.size();
    Samples           samples;
    SolutionBatch     batch{MappedPoints(MappedPoints::Layout::by_cell, sampling.inset)};
    while (!cells.empty())
      {
        const std::size_t count =
          std::min(cells.size(), points_per_batch / std::max<std::size_t>(n_points, 1) + 1);
        batch.start(solution.dimension(),
                    cells.first(count),
                    sampling.points,
                    sampling.face.value_or(interior_face));
        cells = cells.subspan(count);
        batch.values.resize(sampling.sampled >= Sampled::values ? batch.size() : 0);
        for (unsigned int d = 0; d < batch.dimension; ++d)
          batch.gradients[d].resize(sampling.sampled == Sampled::gradients ? batch.size() : 0);

        for (std::size_t slot = 0; slot < count; ++slot)
          {
            evaluate(batch.cells[slot], samples);
            batch.set_slot(slot,
                           {.shape = sampling.shape, .region = sampling.region},
                           samples.positions,
                           samples.jacobians);
            if (!batch.values.empty())
              std::ranges::copy(samples.values, &batch.values[slot * n_points]);
            for (unsigned int d = 0; d < batch.dimension && !batch.gradients[d].empty(); ++d)
              for (std::size_t q = 0; q < n_points; ++q)
                batch.gradients[d][slot * n_points + q] = samples.gradients[q][d];
          }
        if (sampling.cut != nullptr)
          batch.set_measure(sampling.cut->points.weights, sampling.cut->normals);
        visit(batch);
      }
  }

  unsigned int
  affordable_points(const Solution &solution, const double total)
  {
    const double cells =
      parallel::sum(static_cast<double>(solution.n_cells()), solution.communicator());
    return static_cast<unsigned int>(
      std::pow(total / std::max(cells, 1.), 1. / solution.dimension()));
  }

  void
  for_each_box(const Solution &solution, const BoxVisitor &visit, const unsigned int intervals)
  {
    std::map<std::pair<CellShape, bool>, CellEvaluator> evaluators;
    Samples                                             samples;
    for (std::size_t c = 0, n = solution.n_cells(); c < n; ++c)
      {
        const SolutionCell cell     = solution.cell(c);
        CellEvaluator     &evaluate = evaluators[{cell.shape, cell.curved}];
        if (!evaluate)
          evaluate =
            solution.evaluator(cell.shape,
                               lattice(cell.shape, equispaced(cell.curved ? intervals : 1)),
                               Sampled::geometry);
        evaluate(c, samples);
        BoundingBox box;
        for (const Point &position : samples.positions)
          box.include(position);
        visit(c, samples, box);
      }
  }

  BoundingBox
  bounding_box(const Solution &solution, const unsigned int intervals)
  {
    BoundingBox result;
    const auto  include = [&](std::size_t, const Samples &, const BoundingBox &box) {
      result.merge(box);
    };
    for_each_box(solution, include, intervals);
    result.lower = -1 * result.lower;
    parallel::max(result.lower, solution.communicator());
    parallel::max(result.upper, solution.communicator());
    result.lower = -1 * result.lower;
    return result;
  }

  unsigned int
  SolutionMaps::dimension() const
  {
    return solution.dimension();
  }

  std::size_t
  SolutionMaps::n_cells() const
  {
    return solution.n_cells();
  }

  CellInfo
  SolutionMaps::info(const std::size_t cell) const
  {
    const SolutionCell entry = solution.cell(cell);
    return {entry.shape, entry.curved, entry.region};
  }

  void
  SolutionMaps::map(const std::size_t            cell,
                    const std::span<const Point> reference,
                    const std::span<Point>       positions,
                    const std::span<Jacobian>    jacobians) const
  {
    const CellShape shape    = solution.cell(cell).shape;
    Prepared       &prepared = evaluators[{shape, reference.size()}];
    if (!prepared.evaluate || !std::ranges::equal(prepared.points, reference))
      {
        prepared.points.assign(reference.begin(), reference.end());
        prepared.evaluate = solution.evaluator(shape, {prepared.points}, Sampled::geometry);
      }
    prepared.evaluate(cell, samples);
    std::ranges::copy(samples.positions, positions.begin());
    std::copy_n(samples.jacobians.begin(), jacobians.size(), jacobians.begin());
  }
} // namespace lobatto::internal
