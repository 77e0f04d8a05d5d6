#include <lobatto/base/parallel.h>

#include <algorithm>

#include "sampling.h"

namespace lobatto::internal
{
  namespace
  {
    /// Enough to hide the cost of a call, and few enough to stay in the cache.
    constexpr std::size_t points_per_batch = 2048;

    void
    scatter(const std::vector<Point> &points, const std::size_t first, Coordinates &coordinates)
    {
      for (std::size_t d = 0; d < 3 && !coordinates[d].empty(); ++d)
        for (std::size_t i = 0; i < points.size(); ++i)
          coordinates[d][first + i] = points[i][d];
    }

    void
    store(const Samples &samples, const Sampling &sampling, const std::size_t first, Batch &batch)
    {
      scatter(samples.positions, first, batch.positions);
      scatter(samples.gradients, first, batch.gradients);
      if (!batch.values.empty())
        std::ranges::copy(samples.values, &batch.values[first]);

      const std::vector<double> &weights = sampling.points.weights;
      if (sampling.cut != nullptr)
        {
          batch.weights = weights;
          return scatter(sampling.cut->normals, first, batch.normals);
        }
      if (!sampling.face)
        {
          for (std::size_t i = 0; i < weights.size(); ++i)
            batch.weights[first + i] = weights[i] * std::abs(samples.jacobians[i].determinant());
          return;
        }
      const ReferenceCell &reference = reference_cell(sampling.shape);
      for (std::size_t i = 0; i < weights.size(); ++i)
        {
          const Jacobian &jacobian = samples.jacobians[i];
          const Point     normal = jacobian.apply_cofactor(reference.face_normals[*sampling.face]);
          const double    area   = norm(normal);
          batch.weights[first + i] = weights[i] * area;
          for (unsigned int d = 0; d < reference.dimension; ++d)
            batch.normals[d][first + i] =
              area > 0 ? normal[d] / std::copysign(area, jacobian.determinant()) : 0;
        }
    }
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

  Locations
  Batch::locations(const double time) const
  {
    Locations result{.time = time};
    for (std::size_t d = 0; d < 3; ++d)
      {
        result.position[d] = positions[d].empty() ? nullptr : positions[d].data();
        result.normal[d]   = normals[d].empty() ? nullptr : normals[d].data();
      }
    return result;
  }

  void
  for_each_batch(const Solution                           &solution,
                 std::span<const std::size_t>              cells,
                 const Sampling                           &sampling,
                 const std::function<void(const Batch &)> &visit)
  {
    if (cells.empty())
      return;
    const CellEvaluator evaluate =
      solution.evaluator(sampling.shape, sampling.points, sampling.sampled);
    const std::size_t n_points = sampling.points.points.size();
    Samples           samples;
    Batch             batch;
    while (!cells.empty())
      {
        batch.cells = cells.first(std::min(cells.size(), points_per_batch / n_points + 1));
        cells       = cells.subspan(batch.cells.size());

        const std::size_t size = batch.cells.size() * n_points;
        batch.values.resize(sampling.sampled >= Sampled::values ? size : 0);
        batch.weights.resize(sampling.points.weights.empty() ? 0 : size);
        for (unsigned int d = 0; d < solution.dimension(); ++d)
          {
            batch.positions[d].resize(size);
            batch.gradients[d].resize(sampling.sampled == Sampled::gradients ? size : 0);
            batch.normals[d].resize(sampling.face || sampling.cut != nullptr ? size : 0);
          }
        for (std::size_t c = 0; c < batch.cells.size(); ++c)
          {
            evaluate(batch.cells[c], samples);
            store(samples, sampling, c * n_points, batch);
          }
        visit(batch);
      }
  }

  Coordinates
  conormal_gradients(const std::vector<Field> &diffusion,
                     const Batch              &batch,
                     const unsigned int        dimension,
                     const double              time)
  {
    Coordinates         result;
    std::vector<double> entry(batch.size());
    const bool          scalar = diffusion.size() == 1;
    if (scalar)
      diffusion[0].evaluate_unchecked(batch.locations(time), entry);
    for (unsigned int row = 0; row < dimension; ++row)
      {
        result[row].assign(batch.size(), 0.);
        for (unsigned int column = 0; column < dimension; ++column)
          {
            if (!scalar)
              diffusion[row * dimension + column].evaluate_unchecked(batch.locations(time), entry);
            else if (column != row)
              continue;
            for (std::size_t i = 0; i < entry.size(); ++i)
              result[row][i] += entry[i] * batch.gradients[column][i];
          }
      }
    return result;
  }

  ReferencePoints
  lattice(const CellShape shape, const std::vector<double> &coordinates)
  {
    const ReferenceCell &cell = reference_cell(shape);
    ReferencePoints      product =
      tensor_product(std::vector(cell.dimension, Rule1D{.points = coordinates}));
    if (!cell.is_simplex)
      return product;
    ReferencePoints   result;
    const std::size_t n = coordinates.size();
    for (std::size_t i = 0; i < product.points.size(); ++i)
      if (i % n + i / n % n + i / n / n < n)
        result.points.push_back(product.points[i]);
    return result;
  }

  ReferencePoints
  collapsed_product(const CellShape shape, const Rule1D &rule)
  {
    const ReferenceCell &cell   = reference_cell(shape);
    ReferencePoints      result = tensor_product(std::vector(cell.dimension, rule));
    if (!cell.is_simplex)
      return result;
    result.axes.clear();
    for (std::size_t i = 0; i < result.points.size(); ++i)
      {
        Point &p = result.points[i];
        if (!result.weights.empty())
          result.weights[i] *= (1 - p[1]) * (1 - p[2]) * (1 - p[2]);
        p = {p[0] * (1 - p[1]) * (1 - p[2]), p[1] * (1 - p[2]), p[2]};
      }
    return result;
  }

  unsigned int
  affordable_points(const Solution &solution, const double total)
  {
    const double cells =
      parallel::sum(static_cast<double>(solution.n_cells()), solution.communicator());
    return static_cast<unsigned int>(
      std::pow(total / std::max(cells, 1.), 1. / solution.dimension()));
  }

  std::vector<double>
  equispaced(const unsigned int intervals, const double from, const double to)
  {
    std::vector<double> result(intervals + 1);
    for (unsigned int i = 0; i <= intervals; ++i)
      result[i] = std::lerp(from, to, static_cast<double>(i) / intervals);
    return result;
  }

  void
  Box::include(const Point &point)
  {
    for (std::size_t d = 0; d < 3; ++d)
      {
        lower[d] = std::min(lower[d], point[d]);
        upper[d] = std::max(upper[d], point[d]);
      }
  }

  bool
  Box::holds(const Point &point) const
  {
    for (std::size_t d = 0; d < 3; ++d)
      if (!(lower[d] <= point[d] && point[d] <= upper[d]))
        return false;
    return true;
  }

  Box
  Box::widened(const double margin) const
  {
    return {lower - Point(margin, margin, margin), upper + Point(margin, margin, margin)};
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
        Box box;
        for (const Point &position : samples.positions)
          box.include(position);
        visit(c, samples, box);
      }
  }

  Box
  bounding_box(const Solution &solution, const unsigned int intervals)
  {
    Box        result;
    const auto include = [&](std::size_t, const Samples &, const Box &box) {
      result.include(box.lower);
      result.include(box.upper);
    };
    for_each_box(solution, include, intervals);
    result.lower = -1 * result.lower;
    parallel::max(result.lower, solution.communicator());
    parallel::max(result.upper, solution.communicator());
    result.lower = -1 * result.lower;
    return result;
  }
} // namespace lobatto::internal
