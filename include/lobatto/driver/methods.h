// The methods that `set Method` can name. A program adds its own with one line:
//
//   Methods methods = built_in_methods();
//   methods.push_back(method<MySolver>("mine"));
//   return run_command_line(argc, argv, methods);
#pragma once

#include <lobatto/problem/solver.h>

namespace lobatto
{
  struct Method
  {
    std::string                              name;
    std::function<std::unique_ptr<Solver>()> make_solver;
  };

  /// Where its rules for the built-in ones give none, `Method = auto` takes the first that accepts.
  using Methods = std::vector<Method>;

  template <std::derived_from<Solver> SolverType>
  Method
  method(std::string name)
  {
    return {std::move(name), [] { return std::make_unique<SolverType>(); }};
  }

  Methods
  built_in_methods();
} // namespace lobatto
