// Checks on the coefficients that several methods share.
#pragma once

#include <lobatto/problem/problem.h>

namespace lobatto
{
  enum class Symmetry
  {
    required,
    optional
  };

  /// A at n locations: n values for each field of `equation.diffusion` in turn. Refuses a value or
  /// tensor that is not positive definite, or not symmetric when it must be, and names the point.
  void
  evaluate_diffusion(const Equation   &equation,
                     unsigned int      dimension,
                     const Locations  &locations,
                     std::span<double> values,
                     Symmetry          symmetry = Symmetry::required);

  /// For a method that needs a symmetric operator.
  void
  refuse_advection(const Problem &problem, const std::string &method);

  /// For a method without periodic sides.
  void
  refuse_periodic_sides(const Problem &problem, const std::string &method);
} // namespace lobatto
