// The way from a Solver to its DiscreteSystem. It is apart so that a method's header stays light.
#pragma once

#include <lobatto/problem/solver.h>

namespace lobatto::internal
{
  class DiscreteSystem;

  /// A second base of a Solver that offers its system.
  class SystemProvider
  {
  public:
    virtual ~SystemProvider() = default;

    /// It is valid from make_mesh() until the next one, and may be null for some problems.
    virtual DiscreteSystem *
    discrete_system() = 0;
  };

  /// Returns null for a method that offers none.
  DiscreteSystem *
  discrete_system_of(Solver &solver);
} // namespace lobatto::internal
