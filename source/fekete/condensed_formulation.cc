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
      explicit CondensedFormulation(const Ingredients &given)
        : kind(given.options.solver)
        , condensed(std::make_shared<CondensedSystem>(given.skeleton, given.cell_matrices))
      {
        floating = Floating(given.skeleton, given.cell_matrices.anchors);
        system   = {given.skeleton.space.mesh.communicator,
                    given.skeleton.partition->n_owned(),
                    as_operator(condensed),
                    preconditioner(given.problem),
                    floating.projection(given.skeleton, 0)};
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
              Result                       &result) const override
      {
        result.convergence = conjugate_gradients(system, unknowns, rhs, settings);
        if (kind == Kind::direct)
          result.convergence.lambda_min = result.convergence.lambda_max = std::nullopt;
      }

    private:
      LinearSystem::Operator
      preconditioner(const Problem &problem) const
      {
        if (kind == Kind::vertex_star)
          return as_operator(std::make_shared<VertexStarPreconditioner>(
            *condensed, floating.null_space(condensed->skeleton, 0)));
        if (kind == Kind::neumann_neumann)
          return as_operator(std::make_shared<NeumannNeumann>(*condensed, problem));
        if (kind == Kind::balancing)
          return as_operator(std::make_shared<Balancing>(*condensed, problem));
        if (kind == Kind::schur)
          return {};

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
    };
  } // namespace

  std::unique_ptr<Formulation>
  make_condensed_formulation(const Ingredients &ingredients)
  {
    return std::make_unique<CondensedFormulation>(ingredients);
  }
} // namespace lobatto::internal::fekete
