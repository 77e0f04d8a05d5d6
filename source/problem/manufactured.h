// Data derived from an exact solution: by exact derivatives of formulas, and by differences of C++
// functions. Each function refuses, for the key of the field that it replaces, an equation that has
// no exact solution.
#pragma once

#include <lobatto/problem/problem.h>

namespace lobatto::internal
{
  /// The source plus -div(A grad u) + div(b u) + c u. With a shift, du/dt replaces that much of c.
  Field
  manufactured_source(const Equation       &equation,
                      unsigned int          dimension,
                      std::optional<double> shift);

  /// The source plus the coupling times the exact solution of another component.
  Field
  coupled_source(const Field &source, const Field &coupling, const Equation &other);

  /// The left side of the condition, from the equation of whichever region adjoins the boundary.
  Field
  exact_boundary_value(const Problem           &problem,
                       std::size_t              part,
                       const BoundaryCondition &condition);

  /// The left side of the condition outside, less that inside.
  Field
  exact_jump(const Equation          &inside,
             const Equation          &outside,
             const BoundaryCondition &condition,
             unsigned int             dimension);
} // namespace lobatto::internal
