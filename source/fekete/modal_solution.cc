#include <lobatto/numerics/triangle_basis.h>

#include <algorithm>

#include "modal_solution.h"

namespace lobatto::internal::fekete
{
  namespace
  {
    /// The values of the CellBasis at the points, and below them both derivatives if wanted.
    Matrix
    tabulate(const CellBasis &basis, const std::vector<Point> &points, const Sampled sampled)
    {
      std::vector<Matrix> parts;
      if (sampled >= Sampled::values)
        parts.push_back(triangle_basis_values(basis.degree, points));
      if (sampled == Sampled::gradients)
        std::ranges::move(triangle_basis_derivatives(basis.degree, points),
                          std::back_inserter(parts));
      Matrix stacked(parts.size() * points.size(), basis.size);
      for (std::size_t part = 0; part < parts.size(); ++part)
        for (std::size_t j = 0; j < basis.size; ++j)
          std::ranges::copy(parts[part].column(j),
                            stacked.column(j).subspan(part * points.size()).begin());
      return multiply(stacked, basis.orthonormal);
    }
  } // namespace

  ModalSolution::ModalSolution(std::shared_ptr<const Discretisation> given_space,
                               batched::Array                        given_coefficients)
    : space(std::move(given_space))
    , coefficients(std::move(given_coefficients))
  {
  }

  unsigned int
  ModalSolution::dimension() const
  {
    return 2;
  }

  MPI_Comm
  ModalSolution::communicator() const
  {
    return space->mesh.communicator;
  }

  std::size_t
  ModalSolution::n_cells() const
  {
    return space->mesh.n_owned;
  }

  SolutionCell
  ModalSolution::cell(const std::size_t index) const
  {
    const DistributedTriangles::Cell &triangle = space->mesh.cells[index];
    SolutionCell                      result{CellShape::triangle,
                        space->basis.degree,
                        space->mesh.is_curved(triangle),
                        space->mesh.region(triangle)};
    std::ranges::copy(triangle.boundaries, result.boundaries.begin());
    return result;
  }

  CellEvaluator
  ModalSolution::evaluator(const CellShape /*shape*/,
                           const ReferencePoints &points,
                           const Sampled          sampled) const
  {
    // Cells are mostly asked for in order, so a whole batch is evaluated and kept.
    return [this,
            sampled,
            reference = points.points,
            table     = tabulate(space->basis, points.points, sampled),
            results   = batched::Array(),
            batch     = space->n_batches](const std::size_t index, Samples &samples) mutable {
      const std::size_t n = reference.size();
      samples.positions.resize(n);
      samples.jacobians.resize(n);
      space->mesh.map(space->mesh.cells[index], reference, samples.positions, samples.jacobians);
      if (sampled == Sampled::geometry)
        return;

      if (std::exchange(batch, index / lanes) != index / lanes)
        {
          results.resize(table.rows() * lanes);
          batched::multiply(
            table, &coefficients[batch * space->basis.size * lanes], 1, results.data());
        }
      const double *own = results.data() + index % lanes;
      samples.values.resize(n);
      for (std::size_t q = 0; q < n; ++q)
        samples.values[q] = own[q * lanes];
      if (sampled == Sampled::values)
        return;

      samples.gradients.resize(n);
      for (std::size_t q = 0; q < n; ++q)
        {
          const auto &[along_x, along_y, unused] = samples.jacobians[q].columns;
          const double scale   = 1 / (along_x[0] * along_y[1] - along_x[1] * along_y[0]);
          const double x       = scale * own[(n + q) * lanes];
          const double y       = scale * own[(2 * n + q) * lanes];
          samples.gradients[q] = {x * along_y[1] - y * along_x[1], y * along_x[0] - x * along_y[0]};
        }
    };
  }

  void
  ModalSolution::add_constant(const std::size_t index, const double constant)
  {
    for (std::size_t vertex = 0; vertex < 3; ++vertex)
      coefficients[space->offset(index, space->basis.size) +
                   (space->basis.n_interior + vertex) * lanes] += constant;
  }
} // namespace lobatto::internal::fekete
