// The local discontinuous Galerkin method with operator-coarsening multigrid (Fortunato, thesis,
// chapter 4). With the discrete gradient G, the mass matrix M and the penalty T,
//
//   (Gᵀ M G + T) u = ℓ,
//
// and each coarser level has the coarsened G, M and T, not their coarsened product.
#pragma once

#include <lobatto/analysis/system_provider.h>
#include <lobatto/ldg/options.h>
#include <lobatto/problem/solver.h>

namespace lobatto
{
  class LDGSolver : public Solver, public internal::SystemProvider
  {
  public:
    static constexpr unsigned int default_degree = 4;

    explicit LDGSolver(ldg::Options given = {});
    ~LDGSolver() override;

    void
    declare_parameters(ParameterList &parameters) override;

    void
    check(const Problem &problem, const Settings &settings) const override;

    bool
    takes_level_sets() const override;

    double
    memory_needed(const Problem &problem, const Settings &settings) const override;

    void
    make_mesh(const Problem &problem, const Settings &settings, MPI_Comm communicator) override;

    void
    set_up(const Problem &problem, const Settings &settings) override;

    void
    set_right_hand_side(const Problem &problem, const Load &load) override;

    /// With an error tolerance it refines the mesh and solves again as often as needed, unless the
    /// load has a history. The solver then stays on the last mesh.
    Result
    solve(const Settings &settings) override;

    ldg::Options options;

  private:
    internal::DiscreteSystem *
    discrete_system() override;

    Result
    solve_adaptively(const Settings &settings);

    struct State;
    std::unique_ptr<State> state;
  };
} // namespace lobatto
