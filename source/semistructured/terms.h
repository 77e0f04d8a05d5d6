#pragma once

#include <lobatto/base/errors.h>
#include <lobatto/physics/weak_form.h>

namespace lobatto::internal::semistructured
{
  /// Compares a value of that entry of the reaction matrix with one of its mirror image.
  inline void
  require_symmetric(const Field       &entry,
                    const unsigned int row,
                    const unsigned int column,
                    const double       value,
                    const double       mirrored)
  {
    if (std::abs(value - mirrored) > 1e-12 * std::abs(value))
      throw InputError(
        entry.key.empty() ? "Equation/Reaction" : entry.key,
        "the semistructured method needs a symmetric matrix, but the entries for components " +
          std::to_string(column + 1) + " and " + std::to_string(row + 1) + " differ");
  }

  /// The weak forms of all components.
  struct Terms
  {
    explicit Terms(const Problem &problem)
      : m(problem.n_components())
    {
      for (std::vector<Equation> &equations : problem.system_equations())
        forms.emplace_back(std::move(equations), problem.component(forms.size()).conditions());
    }

    /// An entry of the reaction matrix.
    const Field &
    reaction(const unsigned int region, const unsigned int row, const unsigned int column) const
    {
      static const Field zero;
      const Equation    &equation = forms[row].equations[region];
      if (row == column)
        return equation.reaction;
      return equation.coupling.empty() ? zero : equation.coupling.at(column);
    }

    unsigned int          m;
    std::vector<WeakForm> forms;
  };
} // namespace lobatto::internal::semistructured
