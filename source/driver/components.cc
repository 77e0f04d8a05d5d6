#include <lobatto/base/text.h>
#include <lobatto/problem/formula.h>

#include "case_keys.h"
#include "components.h"

namespace lobatto::internal
{
  namespace
  {
    std::vector<Field>
    read_coupling(const std::span<const ParameterValue> row,
                  const unsigned int                    component,
                  const unsigned int                    dimension)
    {
      std::vector<Field> coupling(row.size());
      for (std::size_t k = 0; k < row.size(); ++k)
        {
          if (k != component)
            coupling[k] = Field(Formula(row[k].text, {row[k].constants, dimension}, row[k].key));
          coupling[k].key = row[k].key;
        }
      return coupling;
    }

    bool
    is_per_component(const std::string &key)
    {
      const auto [subsection, name] = split_key(key);
      return key == "Time/Initial value" ||
             (name != "Advection" && name != "Where" &&
              (subsection == "Equation" || !group_name(subsection, "Region").empty() ||
               !group_name(subsection, "Boundary").empty()));
    }

  } // namespace

  ParameterValue
  select_component(const ParameterValue &value, const unsigned int component, Problem &scalar)
  {
    const std::size_t m = scalar.n_components();
    if (m == 1 || !is_per_component(value.key))
      return value;
    const auto [subsection, name]            = split_key(value.key);
    const std::vector<ParameterValue> items  = value.items(";");
    const std::size_t                 tensor = std::size_t(scalar.dimension) * scalar.dimension;
    const std::size_t full = name == "Reaction" ? m * m : name == "Diffusion" ? m * tensor : m;
    if (items.size() != 1 && items.size() != m && items.size() != full)
      throw InputError(
        value.key,
        "expected 1 value for all components, or " + std::to_string(m) + " for one each" +
          (full == m ? ""
                     : ", or " + std::to_string(full) +
                         (name == "Reaction" ? " for the matrix" : " for a tensor each")) +
          ", but found " + std::to_string(items.size()) + "; a ';' separates them");

    const std::size_t share = items.size() / m;
    const auto own = std::span(items).subspan(component * share, std::max<std::size_t>(share, 1));
    if (name == "Reaction")
      {
        const std::vector<Field> coupling =
          share > 1 ? read_coupling(own, component, scalar.dimension) : std::vector<Field>();
        if (subsection == "Equation")
          scalar.equation.coupling = coupling;
        else
          scalar.regions[group_name(subsection, "Region")].coupling = coupling;
        return own[share > 1 ? component : 0];
      }
    ParameterValue selected = own[0];
    for (const ParameterValue &item : own.subspan(1))
      selected.text += ";" + item.text;
    return selected;
  }

  void
  for_each_component(
    const Problem                                                              &problem,
    const Solution                                                             &solution,
    const std::function<void(unsigned int, const Problem &, const Solution &)> &visit)
  {
    visit(0, problem, solution);
    unsigned int index = 1;
    for (const std::shared_ptr<const Solution> &further : solution.further_components())
      {
        visit(index, problem.component(index), *further);
        ++index;
      }
  }

  void
  for_each_file(
    const Problem                                                                     &problem,
    const Solution                                                                    &solution,
    const std::function<void(const std::string &, const Problem &, const Solution &)> &visit)
  {
    const std::shared_ptr<const Solution> sampled = solution.for_files();
    for_each_component(
      problem,
      sampled ? *sampled : solution,
      [&](const unsigned int index, const Problem &scalar, const Solution &shown) {
        visit(index == 0 ? "solution" : "solution-" + std::to_string(index + 1), scalar, shown);
      });
  }
} // namespace lobatto::internal
