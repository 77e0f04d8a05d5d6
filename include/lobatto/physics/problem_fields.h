// Walks over the fields of a problem, which may be const or not, in an order that all ranks share.
#pragma once

#include <lobatto/problem/problem.h>

namespace lobatto::internal
{
  /// Calls `visit(terms, index)` with the equation, regions and boundaries of each component.
  template <typename AnyProblem, typename Visitor>
  void
  for_each_component_of(AnyProblem &problem, const Visitor &visit)
  {
    visit(problem, 0);
    for (std::size_t k = 0; k < problem.further_components.size(); ++k)
      visit(problem.further_components[k], k + 1);
  }

  /// Visits a field, or all that a list or an optional holds.
  template <typename Fields, typename Visitor>
  void
  for_each_field_in(Fields &fields, const Visitor &visit)
  {
    if constexpr (std::is_same_v<std::remove_const_t<Fields>, Field>)
      visit(fields);
    else if constexpr (requires { fields.has_value(); })
      {
        if (fields)
          for_each_field_in(*fields, visit);
      }
    else
      for (auto &field : fields)
        visit(field);
  }

  /// Visits the fields that make up the operator.
  template <typename AnyProblem, typename Visitor>
  void
  for_each_coefficient(AnyProblem &problem, const Visitor &visit)
  {
    const auto visit_equation = [&](auto &equation) {
      for_each_field_in(equation.diffusion, visit);
      for_each_field_in(equation.advection, visit);
      for_each_field_in(equation.reaction, visit);
      for_each_field_in(equation.coupling, visit);
    };
    for_each_component_of(problem, [&](auto &terms, std::size_t) {
      visit_equation(terms.equation);
      for (auto &[name, region] : terms.regions)
        visit_equation(region);
      for (auto &[name, condition] : terms.boundaries)
        visit(condition.coefficient);
    });
  }

  /// Visits the sources, boundary values, jumps and exact solutions.
  template <typename AnyProblem, typename Visitor>
  void
  for_each_datum(AnyProblem &problem, const Visitor &visit)
  {
    const auto visit_equation = [&](auto &equation) {
      for_each_field_in(equation.source, visit);
      for_each_field_in(equation.exact_solution, visit);
    };
    for_each_component_of(problem, [&](auto &terms, std::size_t) {
      visit_equation(terms.equation);
      for (auto &[name, region] : terms.regions)
        visit_equation(region);
      for (auto &[name, condition] : terms.boundaries)
        visit(condition.value);
    });
    visit(problem.geometry.value_jump);
    visit(problem.geometry.flux_jump);
  }
} // namespace lobatto::internal
