#include <lobatto/analysis/flux_balance.h>
#include <lobatto/base/parallel.h>
#include <lobatto/grid/solution_sampling.h>

namespace lobatto::internal
{
  namespace
  {
    /// The reference gradient of the linear or multilinear function of a vertex.
    Point
    hat_gradient(const ReferenceCell &cell, const unsigned int vertex, const Point &point)
    {
      Point gradient;
      for (unsigned int d = 0; d < cell.dimension; ++d)
        if (cell.is_simplex)
          gradient[d] = vertex == 0 ? -1 : cell.vertices[vertex][d];
        else
          {
            gradient[d] = 2 * cell.vertices[vertex][d] - 1;
            for (unsigned int e = 0; e < cell.dimension; ++e)
              gradient[d] *= e == d ? 1 : 1 - std::abs(point[e] - cell.vertices[vertex][e]);
          }
      return gradient;
    }

    /// Returns A grad u - b u.
    Coordinates
    total_flux(const WeakForm &form, const SolutionBatch &batch)
    {
      Coordinates               flux      = form.conormal_gradients(batch, batch.gradients);
      const std::vector<Field> &advection = form.equations[batch.infos[0].region].advection;
      std::vector<double>       velocity(advection.empty() ? 0 : batch.size());
      for (std::size_t d = 0; d < advection.size(); ++d)
        {
          sample_field(advection[d], batch, form.coefficient_time, velocity);
          for (std::size_t i = 0; i < velocity.size(); ++i)
            flux[d][i] -= velocity[i] * batch.values[i];
        }
      return flux;
    }
  } // namespace

  void
  integrate_transport(const WeakForm                                                &form,
                      const Solution                                                &solution,
                      const std::function<ReferencePoints(CellShape, unsigned int)> &cell_rule,
                      BoundaryResiduals                                             &residuals)
  {
    LOBATTO_ASSERT(residuals.tests == BoundaryResiduals::Tests::vertex_hats);
    std::map<CellKind, CellList> kinds;
    for (const BoundaryResiduals::Cell &cell : residuals.cells)
      {
        CellKind kind = kind_of(solution.cell(cell.index));
        kind.curved   = false;
        kinds[kind].push_back(cell.index);
      }

    parallel::collectively(solution.communicator(), [&] {
      for (const auto &[kind, cells] : kinds)
        {
          const ReferenceCell &reference = reference_cell(kind.shape);
          const std::size_t    n_tests   = reference.vertices.size();
          const Sampling       sampling{.shape   = kind.shape,
                                        .points  = cell_rule(kind.shape, kind.degree),
                                        .sampled = Sampled::gradients,
                                        .region  = kind.region,
                                        .inset   = residuals.inset};
          std::vector<Point>   test_gradients;
          for (const Point &point : sampling.points.points)
            for (unsigned int v = 0; v < n_tests; ++v)
              test_gradients.push_back(hat_gradient(reference, v, point));

          for_each_batch(solution, cells, sampling, [&](const SolutionBatch &batch) {
            const Coordinates flux = total_flux(form, batch);
            for (std::size_t slot = 0; slot < batch.n_slots(); ++slot)
              {
                std::array<double, 8> &sums = residuals.find(batch.cells[slot])->residuals;
                for (std::size_t q = 0; q < batch.n_points; ++q)
                  {
                    const std::size_t i = batch.index(slot, q);
                    Point             weighted;
                    for (unsigned int d = 0; d < batch.dimension; ++d)
                      weighted[d] = batch.weights[i] * flux[d][i];
                    weighted = batch.jacobian(slot, q).apply_inverse(weighted);
                    for (unsigned int v = 0; v < n_tests; ++v)
                      sums[v] += dot(weighted, test_gradients[q * n_tests + v]);
                  }
              }
          });
        }
    });
  }
} // namespace lobatto::internal
