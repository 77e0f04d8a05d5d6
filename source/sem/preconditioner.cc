#include "preconditioner.h"
#include "tensor_multigrid.h"

namespace lobatto::internal::sem
{
  namespace
  {
    using InnerSolver = SemOptions::InnerSolver;

    LowOrder
    low_order_kind(const SemOptions &options)
    {
      if (options.preconditioner == SemOptions::Preconditioner::finite_element)
        return LowOrder::multilinear;
      const bool by_gaps = options.weights == SemOptions::Weights::automatic
                             ? options.inner_solver == InnerSolver::direct
                             : options.weights == SemOptions::Weights::gaps;
      return by_gaps ? LowOrder::gap_differences : LowOrder::lobatto_differences;
    }
  } // namespace

  Floating::Floating(const Operator &matrix, const WeakForm &form)
  {
    const Space         &space = matrix.space;
    const FloatingPieces found =
      find_floating_pieces(*space.coarse, form.conditions, matrix.summary, space.communicator);
    cells.n_pieces = found.n_pieces;
    null_space     = {space.communicator, found.n_pieces, {}};
    if (found.n_pieces == 0)
      return;

    null_space.pieces.resize(space.partition->n_local());
    for (std::size_t cell = 0; cell < space.cells.size(); ++cell)
      {
        cells.pieces.push_back(found.of_cells[space.cells[cell].octant.tree]);
        for (std::size_t q = 0; q < space.batch_of(cell).basis->size; ++q)
          null_space.pieces[space.node(cell, q)] = cells.pieces.back();
      }
    null_space.pieces.resize(space.partition->n_owned());
  }

  bool
  asks_for_tensor_multigrid(const SemOptions &options)
  {
    return options.preconditioner == SemOptions::Preconditioner::finite_difference &&
           options.inner_solver == InnerSolver::multigrid;
  }

  LowOrderSolver
  make_preconditioner(const Operator &matrix, WeakForm form, const SemOptions &options)
  {
    if (options.preconditioner == SemOptions::Preconditioner::none)
      return {};
    std::optional<Operator> own;
    if (options.diffusion || options.reaction)
      {
        for (Equation &equation : form.equations)
          {
            equation.diffusion =
              options.diffusion ? std::vector{Field(*options.diffusion)} : equation.diffusion;
            equation.reaction = options.reaction ? Field(*options.reaction) : equation.reaction;
          }
        own.emplace(matrix.space, form).fixed = matrix.fixed;
      }
    const Operator &source = own ? *own : matrix;
    const LowOrder  kind   = low_order_kind(options);

    if (auto grid =
          asks_for_tensor_multigrid(options) ? GridOperator::create(source, kind) : std::nullopt)
      return {make_tensor_multigrid(std::move(*grid)), "multigrid on the tensor grid"};
    SymmetricMatrix low_order = assemble_low_order(source, kind);
    Floating(source, form).null_space.pin(low_order);
    // In 1D the matrix is tridiagonal, and nothing is faster than its factors.
    const bool is_direct =
      options.inner_solver == InnerSolver::direct ||
      (options.inner_solver == InnerSolver::multigrid && matrix.space.dimension == 1);
    return {SparseSolver::create(std::move(low_order),
                                 is_direct ? SparseSolver::Kind::cholesky
                                           : SparseSolver::Kind::classical_multigrid),
            is_direct ? "a Cholesky factorisation" : "algebraic multigrid"};
  }
} // namespace lobatto::internal::sem
