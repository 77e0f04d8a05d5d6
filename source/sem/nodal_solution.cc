#include <lobatto/numerics/polynomials.h>

#include "nodal_solution.h"

namespace lobatto::internal::sem
{
  namespace
  {
    /// Evaluates a cell's polynomial and its reference derivatives on a product of coordinates.
    class Interpolation
    {
    public:
      Interpolation(const Basis &basis, const std::vector<std::vector<double>> &axes)
      {
        for (const std::vector<double> &axis : axes)
          tables.push_back({lagrange_values(basis.rule.points, axis),
                            lagrange_derivatives(basis.rule.points, axis)});
      }

      /// Appends the derivative along a direction, or the values if there is no such direction.
      void
      append(const std::vector<double> &nodal,
             const unsigned int         direction,
             std::vector<double>       &result)
      {
        // Each product contracts the first index and puts the new one last.
        const std::vector<double> *in = &nodal;
        for (unsigned int d = 0; d < tables.size(); ++d)
          {
            const Matrix        &table = tables[d][d == direction ? 1 : 0];
            const std::size_t    rest  = in->size() / table.columns();
            std::vector<double> &out   = buffers[d % 2];
            out.resize(rest * table.rows());
            blas::gemm(Transpose::yes,
                       Transpose::yes,
                       rest,
                       table.rows(),
                       table.columns(),
                       1,
                       in->data(),
                       table.columns(),
                       table.data(),
                       table.rows(),
                       0,
                       out.data(),
                       rest);
            in = &out;
          }
        result.insert(result.end(), in->begin(), in->end());
      }

    private:
      std::vector<std::array<Matrix, 2>> tables;
      std::array<std::vector<double>, 2> buffers;
    };

    /// One for a product of coordinates, and otherwise one for each point.
    std::vector<Interpolation>
    interpolations(const Basis &basis, const ReferencePoints &points)
    {
      if (!points.axes.empty())
        return {Interpolation(basis, points.axes)};
      std::vector<Interpolation> result;
      for (const Point &point : points.points)
        {
          std::vector<std::vector<double>> axes;
          for (unsigned int d = 0; d < basis.dimension; ++d)
            axes.push_back({point[d]});
          result.emplace_back(basis, axes);
        }
      return result;
    }

    struct Evaluator
    {
      void
      operator()(const std::size_t cell, Samples &samples)
      {
        const Space      &space = *solution->space;
        const std::size_t n     = points.points.size();
        samples.positions.resize(n);
        samples.jacobians.resize(n);
        space.map(cell, points.points, samples.positions, samples.jacobians);
        if (sampled == Sampled::geometry)
          return;

        const Basis &basis = *space.batch_of(cell).basis;
        nodal.resize(basis.size);
        for (std::size_t q = 0; q < basis.size; ++q)
          nodal[q] = solution->values[space.node(cell, q)];
        std::vector<Interpolation> &parts = by_degree[basis.degree];
        if (parts.empty() && n > 0)
          parts = interpolations(basis, points);
        const auto evaluate = [&](const unsigned int direction, std::vector<double> &result) {
          result.clear();
          for (Interpolation &part : parts)
            part.append(nodal, direction, result);
        };
        evaluate(space.dimension, samples.values);
        if (sampled == Sampled::values)
          return;

        samples.gradients.assign(n, Point());
        for (unsigned int d = 0; d < space.dimension; ++d)
          {
            evaluate(d, derivative);
            for (std::size_t i = 0; i < n; ++i)
              samples.gradients[i][d] = derivative[i];
          }
        for (std::size_t i = 0; i < n; ++i)
          samples.gradients[i] = samples.jacobians[i].gradient(samples.gradients[i]);
      }

      const NodalSolution                               *solution;
      ReferencePoints                                    points;
      Sampled                                            sampled;
      std::map<unsigned int, std::vector<Interpolation>> by_degree;
      std::vector<double>                                nodal;
      std::vector<double>                                derivative;
    };
  } // namespace

  NodalSolution::NodalSolution(std::shared_ptr<const Space> given_space, Array given_values)
    : space(std::move(given_space))
    , values(std::move(given_values))
  {
  }

  unsigned int
  NodalSolution::dimension() const
  {
    return space->dimension;
  }

  MPI_Comm
  NodalSolution::communicator() const
  {
    return space->communicator;
  }

  std::size_t
  NodalSolution::n_cells() const
  {
    return space->cells.size();
  }

  SolutionCell
  NodalSolution::cell(const std::size_t index) const
  {
    const CoarseMesh::Cell &tree = space->coarse->cells[space->cells[index].octant.tree];
    SolutionCell            result{
      tree.shape, space->batch_of(index).basis->degree, tree.map != nullptr, tree.region};
    for (unsigned int face = 0; face < 2 * space->dimension; ++face)
      result.boundaries[face] = space->boundary(index, face);
    return result;
  }

  CellEvaluator
  NodalSolution::evaluator(const CellShape /*shape*/,
                           const ReferencePoints &points,
                           const Sampled          sampled) const
  {
    return Evaluator{this, points, sampled};
  }
} // namespace lobatto::internal::sem
