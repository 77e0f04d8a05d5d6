// V-cycles over polynomial degrees on one mesh (Pasquetti and Rapetti, "p-multigrid method for
// Fekete-Gauss spectral element approximations of elliptic problems"). Corrections are interpolated
// from one set of Fekete nodes to the next, and the coarsest level is solved exactly.
#pragma once

#include "formulation.h"
#include "gauss_seidel.h"

namespace lobatto::internal::fekete
{
  /// All levels' degrees, from the finest down. Refuses a list that does not fit the degree.
  std::vector<unsigned int>
  level_degrees(const FeketeOptions::Multigrid &options, unsigned int degree);

  class PMultigrid
  {
  public:
    /// Collective.
    PMultigrid(const NodalSystem &finest, const Floating &floating, const AssemblyData &assembly);
    ~PMultigrid();

    /// Before a solve, so that it does not depend on the last one.
    void
    forget_corrections() const;

    /// One cycle from zero.
    void
    apply(std::span<double> in, std::span<double> out) const;

    /// The paper's count: an iteration is a sweep on the finest level, and the absolute maximum
    /// norm of the residual is compared with the tolerance at the end of each smoothing.
    Convergence
    count_sweeps(std::span<double> x, std::span<const double> rhs, const Settings &settings) const;

  private:
    struct Level;

    void
    add_level(unsigned int degree, const AssemblyData &assembly);

    void
    cycle(std::size_t index, std::span<double> x, std::span<const double> rhs) const;

    /// Adds the correction from the levels below.
    void
    correct(std::size_t index, std::span<double> x, std::span<const double> rhs) const;

    /// Leaves it in the level's `residual`.
    void
    compute_residual(std::size_t index, std::span<double> x, std::span<const double> rhs) const;

    FeketeOptions::Multigrid            options;
    std::vector<std::unique_ptr<Level>> levels;

    /// Null if the finest level is only smoothed.
    std::unique_ptr<SparseSolver> coarsest;
    NullSpace                     coarsest_null_space;
  };
} // namespace lobatto::internal::fekete
