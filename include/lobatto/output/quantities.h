// Numbers computed from a solution. All functions are collective and return the same on every rank.
#pragma once

#include <lobatto/problem/problem.h>
#include <lobatto/problem/solution.h>

namespace lobatto
{
  /// Absolute errors. `h1` is the full norm, the L2 part included.
  struct Errors
  {
    double l2  = 0;
    double h1  = 0;
    double max = 0;
  };

  struct Quantities
  {
    /// The length, area or volume of the domain.
    double measure = 0;

    double integral = 0;

    /// If every region has an exact solution.
    std::optional<Errors> error;

    /// The integral of n·A grad u over each boundary group, by its label; `default` is the rest.
    std::map<std::string, double> boundary_flux;

    /// The defect in the balance of fluxes, sources, reaction and storage, over its largest term.
    /// It is empty for a method whose fluxes come from the gradient and not from its residual.
    std::optional<double> imbalance;
  };

  Quantities
  compute_quantities(const Problem &problem, const Solution &solution, double time = 0);

  /// The values at the points; where cells meet, their mean. A point just outside the domain takes
  /// the value at the nearest point inside, and one further out is refused.
  std::vector<double>
  probe(const Solution &solution, const std::vector<Point> &points);
} // namespace lobatto
