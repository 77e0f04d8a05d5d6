#include <lobatto/base/errors.h>
#include <lobatto/physics/system_form.h>

namespace lobatto::internal
{
  SystemForm::SystemForm(const Problem &problem)
  {
    const std::vector<std::vector<Equation>> equations = problem.system_equations();
    for (unsigned int row = 0; row < equations.size(); ++row)
      {
        components.emplace_back(equations[row], problem.component(row).conditions());
        for (std::size_t column = 0; column < equations.size(); ++column)
          for (WeakForm &form = couplings.emplace_back(); const Equation &equation : equations[row])
            form.equations.push_back(
              {.reaction = equation.coupling.empty() ? Field() : equation.coupling[column]});
      }
  }

  void
  SystemForm::sample_block(const MappedPoints &points,
                           const unsigned int  row,
                           const unsigned int  column,
                           CellTerms          &terms,
                           OperatorSummary    *summary) const
  {
    LOBATTO_ASSERT(row < n_components() && column < n_components());
    if (row == column)
      return components[row].sample_operator(points, terms, summary);

    CellTerms transposed;
    couplings[row * n_components() + column].sample_operator(points, terms, nullptr);
    couplings[column * n_components() + row].sample_operator(points, transposed, nullptr);
    const auto agree = [](const double a, const double b) {
      constexpr double rounding = 1e-13;
      return std::abs(a - b) <= rounding * std::abs(a);
    };
    if (!std::ranges::equal(terms.mass.values, transposed.mass.values, agree))
      throw InputError("Equation/Reaction", "the coupling of the components must be symmetric");
    terms.diffusion.resize(points, 0, false);
    terms.metric.resize(points, 0, false);
  }
} // namespace lobatto::internal
