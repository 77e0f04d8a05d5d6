#include <lobatto/base/memory.h>
#include <lobatto/base/parallel.h>

#include <algorithm>

#include "formulation.h"
#include "neumann_neumann.h"
#include "vertex_star.h"

namespace lobatto::internal::fekete
{
  namespace
  {
    using Kind = FeketeOptions::Solver;

    class CondensedFormulation : public Formulation
    {
    public:
      explicit CondensedFormulation(const AssemblyData &assembly)
        : kind(assembly.options.solver)
        , fallback_iterations(assembly.options.fallback_iterations)
        , condensed(std::make_shared<CondensedSystem>(assembly.skeleton, assembly.cell_matrices))
      {
        floating = Floating(assembly.skeleton.space, assembly.cell_matrices);
        system   = {assembly.skeleton.space.mesh.communicator,
                    assembly.skeleton.partition->n_owned(),
                    as_operator(condensed),
                    preconditioner(assembly.cell_matrices.form),
                    floating.projection(assembly.skeleton, 0)};
      }

      batched::Array
      right_hand_side(batched::Array &loads) const override
      {
        return condensed->condense(loads);
      }

      batched::Array
      recover(const batched::Array &loads, const std::span<double> unknowns) const override
      {
        return condensed->recover(loads, unknowns);
      }

      /// Around a factorisation, CG is iterative refinement.
      void
      iterate(const std::span<double>       unknowns,
              const std::span<const double> rhs,
              const Settings               &settings,
              Result                       &result) override
      {
        const bool can_fall_back = may_fall_back(settings);
        Settings   first         = settings;
        if (can_fall_back)
          first.max_iterations = fallback_iterations;
        result.convergence = conjugate_gradients(system, unknowns, rhs, first);
        if (can_fall_back && !result.convergence.converged)
          fall_back(unknowns, rhs, settings, result);
        if (kind == Kind::direct)
          result.convergence.lambda_min = result.convergence.lambda_max = std::nullopt;
      }

    private:
      bool
      may_fall_back(const Settings &settings) const
      {
        if (kind != Kind::vertex_star || fallback_iterations == 0 ||
            fallback_iterations >= settings.max_iterations || settings.measure_convergence)
          return false;
        // All ranks may be on one machine.
        const Discretisation &space = condensed->space;
        const double          bytes =
          factorisation_bytes(static_cast<double>(space.mesh.n_global), space.basis.degree);
        return !parallel::any(1.5 * bytes > available_memory(), system.communicator);
      }

      /// Solves again from zero; later right-hand sides keep the factorisation.
      void
      fall_back(const std::span<double>       unknowns,
                const std::span<const double> rhs,
                const Settings               &settings,
                Result                       &result)
      {
        kind                = Kind::direct;
        system.precondition = {};
        system.precondition = factorisation();
        std::ranges::fill(unknowns, 0.);
        const Convergence again = conjugate_gradients(system, unknowns, rhs, settings);

        Convergence &total = result.convergence;
        result.notes.push_back(
          "The vertex stars had not converged after " + std::to_string(total.iterations) +
          " iterations, so a factorisation took over; Fekete/Solver = direct goes there at once.");
        total.converged = again.converged;
        total.iterations += again.iterations;
        total.residuals.insert(
          total.residuals.end(), again.residuals.begin() + 1, again.residuals.end());
      }

      LinearSystem::Operator
      preconditioner(const WeakForm &form) const
      {
        if (kind == Kind::vertex_star)
          return as_operator(std::make_shared<VertexStarPreconditioner>(
            *condensed, floating.null_space(condensed->skeleton, 0)));
        if (kind == Kind::neumann_neumann)
          return as_operator(std::make_shared<NeumannNeumann>(*condensed, form));
        if (kind == Kind::balancing)
          return as_operator(std::make_shared<Balancing>(*condensed, form));
        return kind == Kind::direct ? factorisation() : LinearSystem::Operator();
      }

      LinearSystem::Operator
      factorisation() const
      {
        SymmetricMatrix matrix = condensed->matrix();
        floating.null_space(condensed->skeleton, 0).pin(matrix);
        const std::shared_ptr<SparseSolver> factor =
          SparseSolver::create(std::move(matrix), SparseSolver::Kind::cholesky);
        return [factor](const std::span<double> in, const std::span<double> out) {
          factor->solve(in, out);
        };
      }

      Kind                                   kind;
      unsigned int                           fallback_iterations;
      std::shared_ptr<const CondensedSystem> condensed;
    };
  } // namespace

  double
  factorisation_bytes(const double cells, const double degree)
  {
    const double nodes = 1.5 * degree - 0.5;
    return 8 * cells * nodes * nodes * (12 + 1.2 * std::log2(cells));
  }

  std::unique_ptr<Formulation>
  make_condensed_formulation(const AssemblyData &assembly)
  {
    return std::make_unique<CondensedFormulation>(assembly);
  }
} // namespace lobatto::internal::fekete
