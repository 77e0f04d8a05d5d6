// Systems in the driver. Each component is read, checked and written like a scalar problem.
#pragma once

#include <lobatto/problem/parameter_list.h>
#include <lobatto/problem/problem.h>
#include <lobatto/problem/solution.h>

namespace lobatto::internal
{
  /// The part of a value that concerns one component. For a reaction matrix this also sets the
  /// coupling in `scalar`, the problem into which that component is read.
  ParameterValue
  select_component(const ParameterValue &value, unsigned int component, Problem &scalar);

  /// Calls `visit(index, problem, solution)` for each component.
  void
  for_each_component(
    const Problem                                                              &problem,
    const Solution                                                             &solution,
    const std::function<void(unsigned int, const Problem &, const Solution &)> &visit);

  /// Visits each component with the solution as files show it, and with the stem of their
  /// names: `solution`, `solution-2` and so on.
  void
  for_each_file(
    const Problem                                                                     &problem,
    const Solution                                                                    &solution,
    const std::function<void(const std::string &, const Problem &, const Solution &)> &visit);
} // namespace lobatto::internal
