// One polynomial on a whole box, disk, cylinder or ball, for constant coefficients (Fortunato and
// Townsend, "Fast Poisson solvers for spectral methods"). This is spectral::Poisson as a method: it
// expands the problem's data, chooses the degree, and presents the result as cells.
#pragma once

#include <lobatto/problem/solver.h>
#include <lobatto/spectral/poisson.h>

namespace lobatto
{
  /// The `Spectral` subsection.
  struct SpectralOptions
  {
    spectral::Algorithm solver = spectral::Algorithm::automatic;

    /// One a direction, in place of Settings::degree.
    std::vector<unsigned int> degrees;

    /// Where an automatic degree stops rising; if empty, 2048, or 192 in three dimensions.
    std::optional<unsigned int> max_degree;

    /// If empty, one on each processor of a lone rank.
    std::optional<unsigned int> threads;
  };

  class SpectralSolver : public Solver
  {
  public:
    explicit SpectralSolver(SpectralOptions given = {});
    ~SpectralSolver() override;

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

    SpectralOptions options;

  private:
    struct State;
    std::unique_ptr<State> state;
  };
} // namespace lobatto
