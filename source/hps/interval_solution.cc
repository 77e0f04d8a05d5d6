#include <lobatto/base/errors.h>
#include <lobatto/base/parallel.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include "basis.h"
#include "interval_solution.h"

namespace lobatto::internal::hps
{
  Intervals::Intervals(const CoarseMesh  &coarse,
                       const Domain      &domain,
                       const unsigned int cell_degree,
                       MPI_Comm           ranks)
    : degree(cell_degree)
    , communicator(ranks)
  {
    std::vector<CoarseMesh::Cell> cells = coarse.cells;
    std::ranges::sort(cells, {}, [&](const CoarseMesh::Cell &cell) {
      return coarse.vertices[cell.vertices[0]][0];
    });
    nodes = {coarse.vertices[cells[0].vertices[0]][0]};
    parts = {cells.front().boundaries[0], cells.back().boundaries[1]};
    for (std::size_t c = 0; c < cells.size(); ++c)
      {
        if (c > 0 && cells[c].vertices[0] != cells[c - 1].vertices[1])
          throw InputError("Mesh/File",
                           "in one dimension the hps method needs a mesh in one piece");
        nodes.push_back(coarse.vertices[cells[c].vertices[1]][0]);
        regions.push_back(cells[c].region);
      }
    for (unsigned int level = 0; level < domain.refinements; ++level)
      halve([](double, double) { return true; });
    for (unsigned int level = 0; level < domain.point_refinements; ++level)
      halve([&](const double left, const double right) {
        return std::ranges::any_of(domain.refine_at_points, [&](const Point &point) {
          return std::abs(point[0] - std::midpoint(left, right)) <= 0.500001 * (right - left);
        });
      });
  }

  void
  Intervals::halve(const std::function<bool(double, double)> &is_chosen)
  {
    const std::vector<double>       ends    = std::exchange(nodes, {nodes[0]});
    const std::vector<unsigned int> parents = std::exchange(regions, {});
    for (std::size_t c = 0; c < parents.size(); ++c)
      {
        if (is_chosen(ends[c], ends[c + 1]))
          {
            if (ends[c + 1] - ends[c] < 1e-12 * std::abs(ends[c]))
              throw InputError("Mesh/Point refinements",
                               "the cells would be too small for double precision");
            nodes.push_back(std::midpoint(ends[c], ends[c + 1]));
          }
        nodes.push_back(ends[c + 1]);
        regions.resize(nodes.size() - 1, parents[c]);
      }
  }

  unsigned int
  Intervals::dimension() const
  {
    return 1;
  }

  std::size_t
  Intervals::n_cells() const
  {
    return parallel::rank(communicator) == 0 ? size() : 0;
  }

  CellInfo
  Intervals::info(const std::size_t cell) const
  {
    return {CellShape::line, false, regions[cell]};
  }

  void
  Intervals::map(const std::size_t            cell,
                 const std::span<const Point> reference,
                 const std::span<Point>       positions,
                 const std::span<Jacobian>    jacobians) const
  {
    map_straight_cell(CellShape::line,
                      std::array{Point(nodes[cell]), Point(nodes[cell + 1])},
                      reference,
                      positions,
                      jacobians);
  }

  IntervalSolution::IntervalSolution(std::shared_ptr<const Intervals> cells,
                                     simd::Vector<double>             values)
    : mesh(std::move(cells))
    , coefficients(std::move(values))
  {
  }

  unsigned int
  IntervalSolution::dimension() const
  {
    return 1;
  }

  MPI_Comm
  IntervalSolution::communicator() const
  {
    return mesh->communicator;
  }

  std::size_t
  IntervalSolution::n_cells() const
  {
    return mesh->n_cells();
  }

  SolutionCell
  IntervalSolution::cell(const std::size_t index) const
  {
    SolutionCell result{CellShape::line, mesh->degree, false, mesh->regions[index]};
    result.boundaries[0] = index == 0 ? mesh->parts[0] : interior_face;
    result.boundaries[1] = index + 1 == mesh->size() ? mesh->parts[1] : interior_face;
    return result;
  }

  CellEvaluator
  IntervalSolution::evaluator(CellShape /*shape*/,
                              const ReferencePoints &points,
                              const Sampled          sampled) const
  {
    std::vector<double> coordinates(points.points.size());
    std::ranges::transform(points.points, coordinates.begin(), [](const Point &p) { return p[0]; });
    return
      [this, sampled, basis = BasisValues(mesh->degree, coordinates), reference = points.points](
        const std::size_t index, Samples &samples) {
        const std::size_t n = reference.size();
        samples.positions.resize(n);
        samples.jacobians.resize(n);
        mesh->map(index, reference, samples.positions, samples.jacobians);
        if (sampled == Sampled::geometry)
          return;
        samples.values.resize(n);
        samples.gradients.resize(n);
        const std::span series(&coefficients[index * (mesh->degree + 1)], mesh->degree + 1);
        multiply(basis.derivatives, series, samples.values);
        for (std::size_t q = 0; q < n; ++q)
          samples.gradients[q] = Point(samples.values[q] / mesh->length(index));
        multiply(basis.values, series, samples.values);
      };
  }
} // namespace lobatto::internal::hps
