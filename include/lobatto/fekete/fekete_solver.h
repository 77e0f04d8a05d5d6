// Continuous spectral triangles with Fekete nodes and Gauss quadrature (Pasquetti, Rapetti,
// Pavarino and Zampieri, "Neumann-Neumann-Schur complement methods for Fekete spectral elements").
// Find u, continuous and of total degree N on each triangle, with
//
//   ∫ A grad u · grad v + c u v + ∮ α u v = ∫ f v + ∮ g v    for all such v.
//
// The interior of each cell is eliminated, and the system on the vertices and edges is solved by
// preconditioned conjugate gradients or by a sparse factorisation.
#pragma once

#include <lobatto/problem/solver.h>

namespace lobatto
{
  /// The `Fekete` subsection.
  struct FeketeOptions
  {
    enum class Solver
    {
      vertex_star,
      direct
    };

    Solver solver = Solver::vertex_star;
  };

  class FeketeSolver : public Solver
  {
  public:
    static constexpr unsigned int default_degree = 8;

    explicit FeketeSolver(FeketeOptions given = {});
    ~FeketeSolver() override;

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

    FeketeOptions options;

  private:
    struct State;
    std::unique_ptr<State> state;
  };
} // namespace lobatto
