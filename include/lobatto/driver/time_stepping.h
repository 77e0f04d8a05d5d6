// Implicit steps of equal length k for du/dt + L u = f, written once on the Solver interface:
//
//   backward Euler   (1/k + L) u' = f + u/k,
//   BDF2             (3/2k + L) u' = f + (4 u - u_before)/2k.
//
// BDF2 starts with a backward Euler step of length 2k/3 to u*, and another to time k from the mean
// of u* and the initial value. Both have the operator of the later steps, so one set-up serves all.
#pragma once

#include <lobatto/problem/solver.h>

namespace lobatto
{
  /// The `Time` subsection.
  struct TimeOptions
  {
    enum class Scheme
    {
      backward_euler,
      bdf2
    };

    /// The problem is steady if this is empty. Time starts at zero.
    std::optional<double> end_time;

    unsigned int steps  = 100;
    Scheme       scheme = Scheme::bdf2;
    Field        initial_value;

    /// The initial values of a system's further components; zero for any that are left out.
    std::vector<Field> further_initial_values;

    /// The steps between two files of the series; if empty, enough for at most 50 after the first.
    std::optional<unsigned int> output_interval;

    /// Whether the series has a file for the step.
    bool
    is_written(unsigned int step) const;
  };

  /// Called on all ranks with the initial value as step 0, and then after each step.
  using StepObserver = std::function<void(unsigned int step, double time, const Solution &)>;

  struct TransientResult : Result
  {
    /// The time of the solution, which is the end time unless a step did not converge.
    double time = 0;
  };

  /// In place of Solver::run(). The solver sets up once, or for each step if the operator depends
  /// on time. `convergence` is that of the last step, and `seconds.solve` covers all steps without
  /// the observer. Collective.
  TransientResult
  step_in_time(Solver             &solver,
               const Problem      &problem,
               const Settings     &settings,
               const TimeOptions  &options,
               const StepObserver &observer     = {},
               MPI_Comm            communicator = MPI_COMM_WORLD);
} // namespace lobatto
