// The peer that a deal.II user would write: FE_Q, an assembled matrix, and a library solver.
#pragma once

#include <lobatto/problem/problem.h>

#include "benchmark.h"

namespace lobatto::bench
{
  /// -div(a grad u) + c u = f on the unit square or cube, with the exact solution on its boundary.
  struct AssembledProblem
  {
    unsigned int dimension    = 2;
    unsigned int degree       = 1;
    unsigned int subdivisions = 1;

    /// With a scalar diffusion, no advection, and an exact solution.
    Equation equation;

    double tolerance = 1e-12;

    enum class Solver
    {
      cg_and_ml,
      umfpack,
      mumps
    };

    /// The direct ones are for two dimensions.
    Solver solver = Solver::cg_and_ml;
  };

  /// In this process, whose peak memory is reset first.
  Measurement
  solve_assembled(const AssembledProblem &problem);
} // namespace lobatto::bench
