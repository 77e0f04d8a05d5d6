#include <algorithm>

#include "product.h"
#include "tensor_solution.h"

namespace lobatto::internal::hps
{
  namespace
  {
    /// Sums over s once for each height that the points have, and then over r for each point.
    class Evaluator
    {
    public:
      Evaluator(const TensorSolution &evaluated,
                const CellShape       shape,
                std::vector<Point>    reference,
                const Sampled         needed)
        : solution(&evaluated)
        , collapsed(shape == CellShape::triangle)
        , sampled(needed)
        , points(std::move(reference))
      {
        for (const Point &point : points)
          {
            heights.push_back(point[1]);
            r.push_back(!collapsed     ? point[0]
                        : point[1] < 1 ? std::clamp(point[0] / (1 - point[1]), 0., 1.)
                                       : 0.5);
          }
        std::ranges::sort(heights);
        heights.erase(std::unique(heights.begin(), heights.end()), heights.end());
        for (const Point &point : points)
          levels.push_back(std::ranges::lower_bound(heights, point[1]) - heights.begin());
        period = points.size() / std::max<std::size_t>(heights.size(), 1);
        for (std::size_t q = 0; q < points.size() && period > 0; ++q)
          if (levels[q] != q / period || r[q] != r[q % period])
            period = 0;
      }

      void
      operator()(const std::size_t index, Samples &samples)
      {
        const Space      &space = *solution->space;
        const std::size_t cell  = space.begin + index;
        samples.positions.resize(points.size());
        samples.jacobians.resize(points.size());
        space.mesh.map(cell, points, samples.positions, samples.jacobians);
        if (sampled == Sampled::geometry || points.empty())
          return;

        // The basis is hierarchical, so the tables of the highest degree serve all.
        size = space.degrees[cell] + 1;
        if (!along_r || along_r->values.columns() < size)
          {
            along_r.emplace(size - 1, r);
            along_s.emplace(size - 1, heights);
          }
        coefficients = &solution->coefficients[space.offset(cell)];
        sum(along_r->values, along_s->values, samples.values);
        if (sampled == Sampled::values)
          return;
        sum(along_r->derivatives, collapsed ? along_s->quotients : along_s->values, u_x);
        sum(along_r->values, along_s->derivatives, u_s);
        samples.gradients.resize(points.size());
        for (std::size_t q = 0; q < points.size(); ++q)
          samples.gradients[q] =
            samples.jacobians[q].gradient({u_x[q], u_s[q] + (collapsed ? r[q] * u_x[q] : 0)});
      }

    private:
      void
      sum(const Matrix &first, const Matrix &second, std::vector<double> &result)
      {
        const std::size_t n = heights.size();
        partial.resize(n * size);
        MatrixProduct{size, n, size, {coefficients, size}, view_of(second), Transpose::yes}
          .assign_to({partial.data(), size});
        result.assign(points.size(), 0.);
        if (period > 0)
          return MatrixProduct{period, n, size, view_of(first), {partial.data(), size}}.assign_to(
            {result.data(), period});
        for (std::size_t i = 0; i < size; ++i)
          for (std::size_t q = 0; q < points.size(); ++q)
            result[q] += first(q, i) * partial[i + size * levels[q]];
      }

      const TensorSolution      *solution;
      bool                       collapsed;
      Sampled                    sampled;
      std::vector<Point>         points;
      std::vector<double>        r;
      std::vector<double>        heights;
      std::vector<unsigned int>  levels;
      std::optional<BasisValues> along_r;
      std::optional<BasisValues> along_s;

      /// The points at each height, if they are a product with r running fastest; otherwise zero.
      std::size_t period = 0;

      /// These describe the current cell.
      unsigned int        size         = 0;
      const double       *coefficients = nullptr;
      std::vector<double> partial;
      std::vector<double> u_x;
      std::vector<double> u_s;
    };
  } // namespace

  TensorSolution::TensorSolution(std::shared_ptr<const Space> cells, Coefficients values)
    : space(std::move(cells))
    , coefficients(std::move(values))
  {
  }

  unsigned int
  TensorSolution::dimension() const
  {
    return 2;
  }

  MPI_Comm
  TensorSolution::communicator() const
  {
    return space->communicator;
  }

  std::size_t
  TensorSolution::n_cells() const
  {
    return space->n_owned();
  }

  SolutionCell
  TensorSolution::cell(const std::size_t index) const
  {
    const CoarseMesh::Cell &entry = space->mesh.cells[space->begin + index];
    return {entry.shape,
            space->degrees[space->begin + index],
            entry.map != nullptr,
            entry.region,
            entry.boundaries};
  }

  CellEvaluator
  TensorSolution::evaluator(const CellShape        shape,
                            const ReferencePoints &points,
                            const Sampled          sampled) const
  {
    return Evaluator(*this, shape, points.points, sampled);
  }
} // namespace lobatto::internal::hps
