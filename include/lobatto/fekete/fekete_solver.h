// Continuous spectral simplices with Fekete nodes and Gauss quadrature (Pasquetti, Rapetti,
// Pavarino and Zampieri, "Neumann-Neumann-Schur complement methods for Fekete spectral elements").
// Find u, continuous and of total degree N on each triangle or tetrahedron, with
//
//   ∫ A grad u · grad v + c u v + ∮ α u v = ∫ f v + ∮ g v    for all such v.
//
// The solvers are those of that paper, of Pasquetti and Rapetti's "p-multigrid method for
// Fekete-Gauss spectral element approximations of elliptic problems", and a faster default.
#pragma once

#include <lobatto/analysis/system_provider.h>
#include <lobatto/problem/solver.h>

namespace lobatto
{
  namespace internal::fekete
  {
    class System;
  } // namespace internal::fekete

  /// The `Fekete` subsection.
  struct FeketeOptions
  {
    enum class Solver
    {
      vertex_star,     ///< CG on the condensed system, with local blocks and a coarse solve.
      direct,          ///< Sparse Cholesky on the condensed system.
      cg,              ///< Plain CG on all unknowns.
      schur,           ///< Plain CG on the condensed system.
      neumann_neumann, ///< CG on the condensed system, with a Neumann solve on each cell.
      balancing,       ///< The same with a coarse space of one function a cell.
      p_multigrid      ///< Gauss-Seidel V-cycles over degrees, on all unknowns.
    };

    Solver solver = Solver::vertex_star;

    /// Interior nodes in place of the built-in ones; only `cg` and `p_multigrid` depend on them.
    std::filesystem::path node_file;

    struct Multigrid
    {
      enum class Restriction
      {
        transposition,
        interpolation,
        projection,
        filter
      };

      enum class CoarseMatrices
      {
        aggregated, ///< Pᵀ A P.
        direct      ///< Assembled at the coarse degree.
      };

      enum class Iteration
      {
        cg,      ///< Around a cycle whose post-smoothing runs backward.
        v_cycle, ///< Cycles alone.
        sweeps   ///< Cycles alone, counted in fine sweeps, to an absolute maximum-norm residual.
      };

      /// The degrees below the finest. Without a value they halve down to 1; an empty list leaves
      /// Gauss-Seidel alone.
      std::optional<std::vector<unsigned int>> coarse_degrees;

      Restriction    restriction     = Restriction::transposition;
      CoarseMatrices coarse_matrices = CoarseMatrices::aggregated;
      Iteration      iteration       = Iteration::cg;

      /// Before and after each coarse correction.
      unsigned int smoothing_steps = 4;

      /// Start each middle level from its last correction, not from zero, as the paper's Figure 1
      /// does. Its three-level counts need this; it is no help otherwise, and is not for `cg`.
      bool keep_corrections = false;
    } multigrid;

    /// After so many iterations `vertex_star` goes on as `direct`, if that fits in memory; 0 for
    /// never. Stars converge slowly on stretched cells and under strong anisotropy.
    unsigned int fallback_iterations = 200;
  };

  class FeketeSolver : public Solver, public internal::SystemProvider
  {
  public:
    /// In 3D a large mesh gets a lower degree by default.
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
    internal::DiscreteSystem *
    discrete_system() override;

    std::unique_ptr<internal::fekete::System> system;
  };
} // namespace lobatto
