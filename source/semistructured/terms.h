#pragma once

#include <lobatto/base/errors.h>
#include <lobatto/problem/problem.h>

namespace lobatto::internal::semistructured
{
  /// Given a value of that entry of the reaction matrix, and one of its mirror image.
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

  /// The equations and conditions of all components, by part of the mesh.
  struct Terms
  {
    explicit Terms(const Problem &problem)
      : m(problem.n_components())
      , equations(problem.mesh->regions.parts.size())
      , conditions(problem.mesh->boundaries.parts.size())
    {
      for (const std::vector<Equation> &own : problem.system_equations())
        distribute(own, equations);
      for (unsigned int k = 0; k < m; ++k)
        distribute(problem.component(k).conditions(), conditions);
    }

    /// An entry of the reaction matrix.
    const Field &
    reaction(const unsigned int region, const unsigned int row, const unsigned int column) const
    {
      static const Field zero;
      const Equation    &equation = equations[region][row];
      if (row == column)
        return equation.reaction;
      return equation.coupling.empty() ? zero : equation.coupling.at(column);
    }

    unsigned int m;

    /// For each part, those of each component.
    std::vector<std::vector<Equation>>          equations;
    std::vector<std::vector<BoundaryCondition>> conditions;

  private:
    template <typename Term>
    static void
    distribute(const std::vector<Term> &terms, std::vector<std::vector<Term>> &parts)
    {
      for (std::size_t part = 0; part < parts.size(); ++part)
        parts[part].push_back(terms[part]);
    }
  };
} // namespace lobatto::internal::semistructured
