#include "direct_fallback.h"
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
        , condensed(std::make_shared<CondensedSystem>(assembly.skeleton, assembly.cell_matrices))
        , iteration(assembly.options,
                    factorisation_bytes(static_cast<double>(condensed->space.mesh.n_global),
                                        condensed->space.basis.degree),
                    [this] { return factorisation(); })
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

      void
      iterate(const std::span<double>       unknowns,
              const std::span<const double> rhs,
              const Settings               &settings,
              Result                       &result) override
      {
        iteration.iterate(system, unknowns, rhs, settings, result);
      }

    private:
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
      std::shared_ptr<const CondensedSystem> condensed;
      DirectFallback                         iteration;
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
