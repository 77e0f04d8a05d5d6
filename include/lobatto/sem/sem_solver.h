// Lobatto spectral elements with a finite difference preconditioner (Kim, St-Cyr and Kim, Applied
// Mathematics 4, 2013). Find u, continuous and of degree N in each variable on each cell, with
//
//   ∫ A grad u · grad v + c u v + ∮ α u v = ∫ f v + ∮ g v    for all such v,
//
// where the integrals are Gauss-Lobatto sums over the nodes. The operator is applied by sum
// factorisation, and conjugate gradients are preconditioned by a low-order operator on the grid of
// the same nodes. Its condition number is bounded whatever the degree and the number of cells.
#pragma once

#include <lobatto/analysis/system_provider.h>
#include <lobatto/problem/solver.h>

namespace lobatto
{
  namespace internal::sem
  {
    class NodalSystem;
  } // namespace internal::sem

  /// The `SEM` subsection.
  struct SemOptions
  {
    enum class Preconditioner
    {
      finite_difference,
      finite_element,
      none
    };

    enum class InnerSolver
    {
      multigrid, ///< Geometric on tensor grids, and algebraic elsewhere.
      direct,
      algebraic_multigrid
    };

    /// What a difference along one direction is multiplied by in the others.
    enum class Weights
    {
      automatic, ///< `gaps` with the direct solver, and `lobatto` with multigrid.
      gaps,      ///< The mean of the gaps beside the node, as in the paper.
      lobatto    ///< The quadrature weight, which gives the condition number of 1D.
    };

    Preconditioner preconditioner = Preconditioner::finite_difference;
    InnerSolver    inner_solver   = InnerSolver::multigrid;
    Weights        weights        = Weights::automatic;

    /// The preconditioner's coefficients. If empty they are the problem's own, node by node.
    std::optional<double> diffusion;
    std::optional<double> reaction;

    /// In 1D, one for each coarse cell from left to right, in place of Settings::degree.
    std::vector<unsigned int> cell_degrees;
  };

  class SemSolver : public Solver, public internal::SystemProvider
  {
  public:
    static constexpr unsigned int default_degree = 8;
    static constexpr unsigned int max_degree     = 32;

    explicit SemSolver(SemOptions given = {});
    ~SemSolver() override;

    void
    declare_parameters(ParameterList &parameters) override;

    void
    check(const Problem &problem, const Settings &settings) const override;

    double
    memory_needed(const Problem &problem, const Settings &settings) const override;

    void
    make_mesh(const Problem &problem, const Settings &settings, MPI_Comm communicator) override;

    void
    set_up(const Problem &problem, const Settings &settings) override;

    void
    set_right_hand_side(const Problem &problem, const Load &load) override;

    Result
    solve(const Settings &settings) override;

    SemOptions options;

  private:
    internal::DiscreteSystem *
    discrete_system() override;

    std::unique_ptr<internal::sem::NodalSystem> system;
  };
} // namespace lobatto
