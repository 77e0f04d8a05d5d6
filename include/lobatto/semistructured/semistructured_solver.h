// Linear finite elements on a coarse triangulation that is refined regularly, solved by geometric
// multigrid on stencils (Gaspar, Gracia, Lisbona and Rodrigo, Math. Model. Anal. 15, 2010):
//
//   -div(A_k grad u_k) + Σ_l c_kl u_l = f_k,   for each component k, with c symmetric.
//
// Each coarse triangle holds a lattice of values and one stencil, so neither the fine mesh nor a
// matrix is stored. Local Fourier analysis picks the smoother of each.
#pragma once

#include <lobatto/analysis/system_provider.h>
#include <lobatto/lfa/analysis.h>
#include <lobatto/problem/solver.h>

namespace lobatto
{
  namespace internal::semistructured
  {
    class LatticeSystem;
  } // namespace internal::semistructured

  /// The `Semistructured` subsection; docs/semistructured.md explains the choices.
  struct SemistructuredOptions
  {
    enum class Smoother
    {
      automatic,
      jacobi,
      gauss_seidel,
      three_colour,
      line,
      zebra
    };

    /// The side of each coarse triangle that lines run along, measured in the diffusion's metric.
    enum class Direction
    {
      automatic,
      shortest,
      middle,
      longest
    };

    enum class Iteration
    {
      automatic,
      cycles,
      cg
    };

    Smoother              smoother  = Smoother::automatic;
    Direction             direction = Direction::automatic;
    std::optional<double> relaxation;

    Iteration                   iteration = Iteration::automatic;
    lfa::CycleShape             cycle     = lfa::CycleShape::v;
    std::optional<unsigned int> pre_smoothing;
    std::optional<unsigned int> post_smoothing;

    /// Whether the start comes from the coarser levels; that counts as one iteration.
    bool full_multigrid = true;

    /// If set, the cycle has that many grids, and the last is solved by cycles of its own.
    std::optional<unsigned int> grids;

    /// Files show a coarser level if the finest has more cells.
    unsigned int output_cells = 500'000;
  };

  class SemistructuredSolver : public Solver, public internal::SystemProvider
  {
  public:
    explicit SemistructuredSolver(const SemistructuredOptions &given = {});
    ~SemistructuredSolver() override;

    void
    declare_parameters(ParameterList &parameters) override;

    void
    check(const Problem &problem, const Settings &settings) const override;

    bool
    takes_systems() const override
    {
      return true;
    }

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

    SemistructuredOptions options;

  private:
    internal::DiscreteSystem *
    discrete_system() override;

    std::unique_ptr<internal::semistructured::LatticeSystem> system;
  };
} // namespace lobatto
