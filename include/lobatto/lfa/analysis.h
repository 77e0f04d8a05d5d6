// Local Fourier analysis of multigrid on triangular lattices (Gaspar, Gracia, Lisbona and Rodrigo,
// Math. Model. Anal. 15, 2010). Smoothers and transfers couple each mode exp(i θ·(i, j)) to a few
// harmonics only, so the error operator of a cycle,
//
//   M = S^post (I - P (I - M_c^γ) A_c⁻¹ Pᵀ A) S^pre,
//
// falls into small blocks. A factor is the largest spectral radius among them.
#pragma once

#include <lobatto/lfa/stencil.h>

#include <optional>
#include <string>

namespace lobatto::lfa
{
  /// All relax the components of a node together. Zebra takes the lines without coarse nodes first.
  enum class Smoother
  {
    jacobi,
    gauss_seidel,
    three_colour,
    line,
    zebra
  };

  constexpr bool
  has_lines(const Smoother smoother)
  {
    return smoother == Smoother::line || smoother == Smoother::zebra;
  }

  /// As parameter files spell them, in the order of the enumerators.
  std::vector<std::string>
  smoother_names();

  /// 0.8 for Jacobi, and 1 for the others.
  double
  default_relaxation(Smoother smoother);

  /// On three grids F is the same as W.
  enum class CycleShape
  {
    v,
    w,
    f
  };

  struct Cycle
  {
    Smoother smoother = Smoother::zebra;

    /// Lines run along the side opposite this vertex: 0, 1 or 2.
    unsigned int direction = 2;

    /// The smoother's default if empty.
    std::optional<double> relaxation;

    CycleShape   shape          = CycleShape::v;
    unsigned int pre_smoothing  = 0;
    unsigned int post_smoothing = 2;

    /// Whether pre-smoothing runs in the reverse order, as it must inside conjugate gradients.
    bool symmetric = false;

    /// How many are sampled in each direction; rounded up to a multiple of eight. Lines on a
    /// thin triangle get further ones near zero.
    unsigned int frequencies = 64;
  };

  /// Like "V(0,2)".
  std::string
  name_of(const Cycle &cycle);

  /// The reduction of high frequencies a sweep, over as many sweeps as the cycle has. These are the
  /// frequencies outside (-π/2, π/2]² on the turned lattice. A factor is infinite if a symbol that
  /// must be inverted is singular.
  double
  smoothing_factor(const Stencil &stencil, const Cycle &cycle);

  /// The reduction a cycle, with an exact solve on the second grid.
  double
  two_grid_factor(const Stencil &stencil, const Cycle &cycle);

  /// With an exact solve on the third. This tells V from W, and pre- from post-smoothing.
  double
  three_grid_factor(const Stencil &stencil, const Cycle &cycle);
} // namespace lobatto::lfa
