// Ultraspherical spectral elements with the hierarchical Poincaré-Steklov direct solver
// (Fortunato's thesis, chapter 3), for the whole equation
//
//   -div(A grad u) + div(b u) + c u = f
//
// on quadrilaterals and Duffy triangles. Each cell is an almost banded system, whose elimination
// gives its Dirichlet-to-Neumann operator; these are merged up a tree. After that set-up, a solve
// costs one pass over the factors. docs/hps.md says where the discretisation differs from the
// thesis's.
#pragma once

#include <lobatto/analysis/system_provider.h>
#include <lobatto/problem/solver.h>

namespace lobatto
{
  namespace internal::hps
  {
    class HpsSystem;
  } // namespace internal::hps

  /// The `HPS` subsection.
  struct HpsOptions
  {
    /// The degree of each cell, from the value at its centre. It wins over the other degrees.
    std::optional<Field> cell_degree;

    /// The degree of the smallest cell. Degrees then rise linearly with size, to Settings::degree.
    std::optional<unsigned int> least_degree;

    /// The relative L2 error to which mesh and degrees adapt, for the first right-hand side.
    std::optional<double> adaptive_tolerance;

    /// Where adaptivity splits a cell rather than raise its degree.
    unsigned int max_adaptive_degree = 24;

    /// Keep no leaf operators, and factor the leaves again in each solve.
    bool low_memory = false;

    /// For each rank; if empty, all cores in a serial run and one under MPI.
    std::optional<unsigned int> threads;
  };

  class HpsSolver : public Solver, public internal::SystemProvider
  {
  public:
    static constexpr unsigned int default_degree = 12;
    static constexpr unsigned int max_degree     = 200;

    explicit HpsSolver(HpsOptions given = {});
    ~HpsSolver() override;

    void
    declare_parameters(ParameterList &parameters) override;

    void
    check(const Problem &problem, const Settings &settings) const override;

    double
    memory_needed(const Problem &problem, const Settings &settings) const override;

    void
    make_mesh(const Problem &problem, const Settings &settings, MPI_Comm communicator) override;

    /// May be called again with other coefficients, as in Newton's method.
    void
    set_up(const Problem &problem, const Settings &settings) override;

    void
    set_right_hand_side(const Problem &problem, const Load &load) override;

    Result
    solve(const Settings &settings) override;

    /// A solution of this method, or one of its derivatives, as a coefficient or source for a
    /// problem on the same mesh. Each rank can evaluate it on its own cells. lobatto::as_field()
    /// serves any method and any mesh.
    static Field
    as_field(std::shared_ptr<const Solution> solution, std::optional<unsigned int> derivative = {});

    HpsOptions options;

  private:
    internal::DiscreteSystem *
    discrete_system() override;

    std::unique_ptr<internal::hps::HpsSystem> system;
  };
} // namespace lobatto
