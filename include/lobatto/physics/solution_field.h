// The solution of one problem as a coefficient, source or boundary value of another:
//
//   const Field u = as_field(*first.solution);
//   problem.equation.source    = u;
//   problem.equation.diffusion = {compose({u}, [](auto values) { return 1 + values[0]; })};
#pragma once

#include <lobatto/mesh/cell_maps.h>
#include <lobatto/problem/problem.h>
#include <lobatto/problem/solution.h>

namespace lobatto
{
  /// Copies a solution of any method into a field, whose derivatives are exact. Collective.
  ///
  /// The other problem may use any method and any mesh of the same domain, on the same ranks. Its
  /// solver fetches the cells that each rank needs when it sets up, which it can do for the field
  /// itself and for what compose() makes of it. A C++ function that calls the field hides it from
  /// the solver, and sees only the solution's cells of this rank and their neighbours.
  Field
  as_field(const Solution &solution);

  namespace internal
  {
    /// Copies the cells of this rank only, and does not communicate.
    Field
    as_local_field(const Solution &solution);

    /// Makes every solution among the problem's fields available on the cells. It is collective if
    /// there is any, and costs nothing otherwise.
    void
    fetch_fields(const Problem &problem, const CellMaps &cells);
  } // namespace internal
} // namespace lobatto
