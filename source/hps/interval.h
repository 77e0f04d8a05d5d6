// The method in one dimension. Each cell has a particular and two homogeneous solutions. Their
// weights follow from the end conditions and the continuity of value and flux, which are almost
// banded. Every rank solves the whole problem, and the first holds the cells of the solution.
#pragma once

#include <lobatto/hps/hps_solver.h>

namespace lobatto::internal::hps
{
  std::unique_ptr<Solver>
  make_interval_solver(const HpsOptions &options);
} // namespace lobatto::internal::hps
