// The `LDG` subsection.
#pragma once

#include <lobatto/problem/field.h>

namespace lobatto::ldg
{
  constexpr unsigned int max_degree = 16;

  /// How a coarse level gets its operator.
  enum class Coarsening
  {
    flux,     ///< Gradient, mass and penalty are coarsened one by one.
    primal,   ///< Their product is coarsened. It degrades with the mesh size; for comparison.
    geometric ///< The problem is discretised again; for comparison.
  };

  enum class Hierarchy
  {
    h, ///< Coarser meshes at the same degree.
    p, ///< Halved degrees, then coarser meshes at degree one.
    hp ///< Coarser meshes, then halved degrees on the coarsest.
  };

  enum class Iteration
  {
    cg,
    v_cycle
  };

  /// The order of block Gauss-Seidel. Neither depends on the number of ranks.
  enum class Smoother
  {
    coloured,
    sequential
  };

  /// The V-cycle's precision. The operator, the residual and the solution are always in double.
  enum class Precision
  {
    automatic,
    single,
    double_precision
  };

  struct Options
  {
    Coarsening coarsening = Coarsening::flux;
    Hierarchy  hierarchy  = Hierarchy::hp;
    Iteration  iteration  = Iteration::cg;
    Smoother   smoother   = Smoother::coloured;
    Precision  precision  = Precision::automatic;

    /// Sweeps before the coarse correction, and as many after it.
    unsigned int smoothing_steps = 3;

    /// On jumps between cells and at Dirichlet sides, times the diffusion over the cell size.
    double interior_penalty  = 0.01;
    double dirichlet_penalty = 100;

    /// If not zero, cells are halved until no edge is longer than this is anywhere in the cell.
    Field cell_size;

    /// If not zero, the mesh is refined until the estimated L2 error is below this.
    double error_tolerance = 0;

    /// The most rounds of that refinement.
    unsigned int adaptive_steps = 30;
  };
} // namespace lobatto::ldg
