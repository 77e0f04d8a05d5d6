#include <lobatto/base/parallel.h>
#include <lobatto/base/text.h>
#include <lobatto/fekete/points.h>

#include <algorithm>

#include "p_multigrid.h"

namespace lobatto::internal::fekete
{
  namespace
  {
    using Iteration = FeketeOptions::Multigrid::Iteration;

    /// The least-squares slope of the logarithm of the residual, from the first cycle on.
    std::optional<double>
    fitted_rate(const std::vector<double> &residuals, const std::size_t per_cycle)
    {
      const std::size_t n_cycles = (residuals.size() - 1) / per_cycle;
      if (n_cycles < 3 || residuals.back() == 0)
        return {};
      double moment = 0;
      double spread = 0;
      for (std::size_t cycle = 1; cycle <= n_cycles; ++cycle)
        {
          const double centred = static_cast<double>(cycle) - static_cast<double>(n_cycles + 1) / 2;
          moment += centred * std::log(residuals[cycle * per_cycle]);
          spread += centred * centred;
        }
      return std::exp(moment / spread);
    }

    class NodalFormulation : public Formulation
    {
    public:
      explicit NodalFormulation(const AssemblyData &assembly)
        : options(assembly.options.multigrid)
      {
        const Discretisation &space = assembly.skeleton.space;
        parallel::collectively(space.mesh.communicator, [&] {
          const std::filesystem::path &file = assembly.options.node_file;
          nodal =
            std::make_shared<NodalSystem>(assembly.skeleton,
                                          file.empty() ? fekete_points(space.basis.degree)
                                                       : read_node_file(file, space.basis.degree));
        });
        nodal->assemble(assembly.cell_matrices);
        n_interior = space.basis.n_interior;
        floating   = Floating(assembly.skeleton.space, assembly.cell_matrices);
        system     = {space.mesh.communicator,
                      nodal->n_owned,
                      as_operator(nodal),
                      {},
                      floating.projection(assembly.skeleton, n_interior)};
        if (assembly.options.solver == FeketeOptions::Solver::p_multigrid)
          {
            multigrid           = std::make_shared<PMultigrid>(*nodal, floating, assembly);
            system.precondition = as_operator(multigrid);
          }
      }

      batched::Array
      right_hand_side(batched::Array &loads) const override
      {
        const Discretisation &space = nodal->space;
        batched::Array        rhs(nodal->vector_size);
        std::vector<double>   modal(space.basis.size);
        nodal->sum_over_cells(
          [&](const std::size_t cell, const std::span<double> local) {
            for (std::size_t i = 0; i < modal.size(); ++i)
              modal[i] = loads[space.offset(cell, modal.size()) + i * lanes];
            multiply(nodal->to_modes, modal, local, Transpose::yes);
          },
          rhs);
        return rhs;
      }

      batched::Array
      recover(const batched::Array & /*loads*/, const std::span<double> unknowns) const override
      {
        const Discretisation &space = nodal->space;
        batched::Array        coefficients(space.n_owned_batches * space.basis.size * lanes, 0.);
        std::vector<double>   values(space.basis.size);
        std::vector<double>   modal(values.size());
        nodal->skeleton.partition->update_ghosts(nodal->on_skeleton(unknowns));
        for (std::size_t cell = 0; cell < space.mesh.n_owned; ++cell)
          {
            nodal->gather(cell, unknowns, values);
            multiply(nodal->to_modes, values, modal);
            for (std::size_t i = 0; i < modal.size(); ++i)
              coefficients[space.offset(cell, modal.size()) + i * lanes] = modal[i];
          }
        return coefficients;
      }

      void
      iterate(const std::span<double>       unknowns,
              const std::span<const double> rhs,
              const Settings               &settings,
              Result                       &result) override
      {
        if (!multigrid || options.iteration == Iteration::cg)
          {
            result.convergence = conjugate_gradients(system, unknowns, rhs, settings);
            return;
          }
        const bool         by_sweeps = options.iteration == Iteration::sweeps;
        const unsigned int sweeps    = 2 * options.smoothing_steps;
        batched::Array     compatible(rhs.begin(), rhs.end());
        multigrid->forget_corrections();
        if (system.project)
          system.project(compatible);
        result.convergence = by_sweeps
                               ? multigrid->count_sweeps(unknowns, compatible, settings)
                               : stationary_iteration(system, unknowns, compatible, settings);
        if (const std::optional<double> rate =
              fitted_rate(result.convergence.residuals, by_sweeps ? sweeps : 1))
          result.notes.push_back("Fitted from the first cycle on, the rate per fine sweep is " +
                                 format_number(std::pow(*rate, 1. / sweeps), 3) + ".");
      }

    private:
      FeketeOptions::Multigrid     options;
      std::shared_ptr<NodalSystem> nodal;
      std::shared_ptr<PMultigrid>  multigrid;
    };
  } // namespace

  std::unique_ptr<Formulation>
  make_nodal_formulation(const AssemblyData &assembly)
  {
    return std::make_unique<NodalFormulation>(assembly);
  }
} // namespace lobatto::internal::fekete
