#include <lobatto/analysis/quadrature_system.h>
#include <lobatto/base/parallel.h>

#include <mutex>

namespace lobatto::internal
{
  namespace
  {
    /// Adds a term to its total and to the residuals. It is safe from several threads.
    void
    record(const MappedPoints           &points,
           const std::span<const double> weighted,
           const double                  sign,
           VolumeTerm                   &total,
           BoundaryResiduals            &residuals)
    {
      for (std::size_t slot = 0; slot < points.cells.size(); ++slot)
        if (BoundaryResiduals::Cell *cell = residuals.find(points.cells[slot]))
          residuals.add_moments(points, slot, weighted, sign, cell->residuals);
      static std::mutex      mutex;
      const std::scoped_lock lock(mutex);
      total.add(weighted);
    }
  } // namespace

  void
  QuadratureSystem::set_data(const Problem &problem, const double time_, Vector history_)
  {
    time = time_;
    parallel::collectively(communicator(), [&] { data = WeakForm(problem, symmetry); });
    // The history of a rank without cells is empty too.
    history = parallel::any(!history_.empty(), communicator()) ? make_solution(std::move(history_))
                                                               : nullptr;
    prepare_data(problem);
    set_loads(integrate_sources());
  }

  DiscreteSystem::Vector
  QuadratureSystem::integrate_sources()
  {
    source_residuals = boundary_tests();
    if (!data.has_source() && !history)
      return zero_loads();
    return integrate(history.get(),
                     [this](const MappedPoints           &points,
                            const std::span<const double> earlier,
                            const std::span<double>       weighted) {
                       data.sample_source(points, time, weighted);
                       apply_weights(points, weighted, weighted);
                       record(points, weighted, -1, source_residuals.source, source_residuals);
                       if (earlier.empty())
                         return;
                       thread_local Vector stored;
                       stored.resize(earlier.size());
                       apply_weights(points, earlier, stored);
                       record(points, stored, -1, source_residuals.history, source_residuals);
                       for (std::size_t i = 0; i < stored.size(); ++i)
                         weighted[i] += stored[i];
                     });
  }

  DiscreteSystem::Vector
  QuadratureSystem::zero_loads()
  {
    return integrate(
      nullptr, [](const MappedPoints &, std::span<const double>, const std::span<double> weighted) {
        std::ranges::fill(weighted, 0.);
      });
  }

  DiscreteSystem::Vector
  QuadratureSystem::mass_product(const Vector &unknowns)
  {
    return integrate(make_solution(unknowns).get(), apply_weights);
  }

  std::vector<FluxBalance>
  QuadratureSystem::flux_balances(const Solution &solution)
  {
    BoundaryResiduals residuals = source_residuals;
    BoundaryResiduals no_cells;
    if (data.has_reaction())
      integrate(&solution,
                [&](const MappedPoints           &points,
                    const std::span<const double> values,
                    const std::span<double>       weighted) {
                  data.sample_reaction(points, weighted);
                  for (std::size_t i = 0; i < weighted.size(); ++i)
                    weighted[i] *= points.weights[i] * values[i];
                  record(points,
                         weighted,
                         1,
                         residuals.reaction,
                         transport_includes_reaction ? no_cells : residuals);
                });
    add_transport_terms(solution, residuals);
    return {balance_fluxes(data, solution, time, residuals)};
  }
} // namespace lobatto::internal
