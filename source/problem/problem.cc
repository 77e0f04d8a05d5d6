#include <lobatto/base/errors.h>
#include <lobatto/base/text.h>
#include <lobatto/problem/problem.h>

#include <algorithm>

#include "manufactured.h"

namespace lobatto
{
  namespace
  {
    /// The groups that a name means: by spelling, else in any letter case, else by number.
    std::vector<std::size_t>
    groups_named(const std::string &name, const std::vector<Group> &groups)
    {
      const std::array<std::function<bool(const Group &)>, 3> tests = {
        [&](const Group &group) { return group.name == name; },
        [&](const Group &group) { return fold(group.name) == fold(name); },
        [&](const Group &group) {
          return group.number >= 0 && std::to_string(group.number) == name;
        }};
      std::vector<std::size_t> found;
      for (std::size_t t = 0; t < tests.size() && found.empty(); ++t)
        for (std::size_t g = 0; g < groups.size(); ++g)
          if (tests[t](groups[g]))
            found.push_back(g);
      return found;
    }

    [[noreturn]] void
    refuse_name(const std::string &kind, const std::string &name, const std::vector<Group> &groups)
    {
      std::vector<std::string> labels;
      labels.reserve(groups.size() + 1);
      for (const Group &group : groups)
        labels.push_back(group.label());
      if (kind == "Boundary")
        labels.emplace_back("default");
      throw InputError(kind + " " + name,
                       "the mesh has no " + fold(kind) + " '" + name + "'; " +
                         suggest(name, labels));
    }

    /// What each group was given, or null.
    template <typename Setting>
    std::vector<const Setting *>
    by_group(const std::map<std::string, Setting> &settings,
             const Tags                           &tags,
             const std::string                    &kind)
    {
      std::vector<const Setting *> given(tags.groups.size());
      std::vector<std::string>     names(tags.groups.size());
      for (const auto &[name, setting] : settings)
        {
          const std::vector<std::size_t> groups = groups_named(name, tags.groups);
          if (groups.empty() && !groups_named(name, tags.interior_groups).empty())
            throw InputError(join({kind, name}, " "),
                             "this group is interior to the mesh, so it takes no condition");
          if (groups.empty() && (kind != "Boundary" || fold(name) != "default"))
            refuse_name(kind, name, tags.groups);
          for (const std::size_t g : groups)
            {
              if (given[g] != nullptr)
                throw InputError(join({kind, name}, " "),
                                 join({"it is set twice, also as '", names[g], "'"}, ""));
              given[g] = &setting;
              names[g] = name;
            }
        }
      return given;
    }

    void
    override_with(const Region &region, Equation &equation)
    {
      equation.diffusion = region.diffusion.value_or(equation.diffusion);
      equation.advection = region.advection.value_or(equation.advection);
      equation.reaction  = region.reaction.value_or(equation.reaction);
      equation.coupling  = region.coupling.value_or(equation.coupling);
      equation.source    = region.source.value_or(region.manufactured ? Field() : equation.source);
      if (region.source || region.manufactured)
        equation.manufactured = region.manufactured;
      if (region.exact_solution)
        equation.exact_solution = region.exact_solution;
    }

    void
    name_if_unnamed(Field &field, const char *key)
    {
      if (field.key.empty())
        field.key = key;
    }

    /// Problems stated in C++ get the checks and the keys that a parameter file gives.
    void
    complete(Equation &equation, const std::size_t dimension)
    {
      for (Field &field : equation.diffusion)
        name_if_unnamed(field, "Equation/Diffusion");
      for (Field &field : equation.advection)
        name_if_unnamed(field, "Equation/Advection");
      name_if_unnamed(equation.reaction, "Equation/Reaction");
      name_if_unnamed(equation.source, "Equation/Source");
      if (equation.exact_solution)
        name_if_unnamed(*equation.exact_solution, "Equation/Exact solution");

      if (equation.diffusion.size() != 1 && equation.diffusion.size() != dimension * dimension)
        throw InputError(equation.diffusion.empty() ? "Equation/Diffusion"
                                                    : equation.diffusion[0].key,
                         "expected one formula, or " + std::to_string(dimension * dimension) +
                           " row by row with ';' between them, but found " +
                           std::to_string(equation.diffusion.size()));
      if (!equation.advection.empty() && equation.advection.size() != dimension)
        throw InputError(equation.advection[0].key,
                         "expected " + std::to_string(dimension) +
                           " formulas with ';' between them, but found " +
                           std::to_string(equation.advection.size()));
    }
  } // namespace

  bool
  Equation::has_advection() const
  {
    return !std::ranges::all_of(advection, &Field::is_zero);
  }

  Tags
  Problem::region_tags() const
  {
    if (!geometry.interface_level_set)
      return mesh->regions;
    Tags       tags{.groups = mesh->regions.groups};
    const auto inside = static_cast<unsigned int>(tags.groups.size());
    tags.groups.insert(tags.groups.end(), {{.name = "inside"}, {.name = "outside"}});
    for (const std::vector<unsigned int> &part : mesh->regions.parts)
      for (const unsigned int phase : {inside, inside + 1})
        {
          std::vector<unsigned int> &groups = tags.parts.emplace_back(part);
          groups.insert(groups.begin(), phase);
        }
    return tags;
  }

  Tags
  Problem::boundary_tags() const
  {
    Tags tags = mesh->boundaries;
    if (geometry.domain_level_set)
      {
        tags.parts.push_back({static_cast<unsigned int>(tags.groups.size())});
        tags.groups.push_back({.name = "cut"});
      }
    return tags;
  }

  unsigned int
  Problem::n_components() const
  {
    return 1 + further_components.size();
  }

  Problem
  Problem::component(const unsigned int index) const
  {
    Problem result = *this;
    result.further_components.clear();
    if (index > 0)
      {
        const Component &terms = further_components.at(index - 1);
        result.equation        = terms.equation;
        result.regions         = terms.regions;
        result.boundaries      = terms.boundaries;
      }
    return result;
  }

  std::vector<Equation>
  Problem::equations() const
  {
    const Tags            tags  = region_tags();
    const auto            given = by_group(regions, tags, "Region");
    std::vector<Equation> result;
    for (const std::vector<unsigned int> &part : tags.parts)
      {
        Equation &local = result.emplace_back(equation);
        for (std::size_t i = part.size(); i-- > 0;)
          if (const Region *region = given[part[i]])
            override_with(*region, local);
        complete(local, dimension);
        if (local.manufactured)
          local.source = internal::manufactured_source(local, dimension, reaction_shift);
      }
    return result;
  }

  std::vector<std::vector<Equation>>
  Problem::system_equations() const
  {
    std::vector<std::vector<Equation>> result;
    for (unsigned int k = 0; k < n_components(); ++k)
      result.push_back(component(k).equations());
    for (std::vector<Equation> &parts : result)
      for (std::size_t part = 0; part < parts.size(); ++part)
        {
          Equation &local = parts[part];
          if (!local.coupling.empty() && local.coupling.size() != result.size())
            throw InputError("Equation/Reaction", "the coupling needs a field for each component");
          for (std::size_t k = 0; k < local.coupling.size() && local.manufactured; ++k)
            local.source =
              internal::coupled_source(local.source, local.coupling[k], result[k][part]);
        }
    return result;
  }

  std::vector<BoundaryCondition>
  Problem::conditions() const
  {
    const Tags        tags  = boundary_tags();
    const auto        given = by_group(boundaries, tags, "Boundary");
    BoundaryCondition fallback;
    for (const auto &[name, condition] : boundaries)
      if (fold(name) == "default")
        fallback = condition;

    std::vector<BoundaryCondition> result;
    for (const std::vector<unsigned int> &part : tags.parts)
      {
        const auto group =
          std::ranges::find_if(part, [&](const unsigned int g) { return given[g] != nullptr; });
        BoundaryCondition &local =
          result.emplace_back(group == part.end() ? fallback : *given[*group]);
        name_if_unnamed(local.value, "Boundary/Value");
        name_if_unnamed(local.coefficient, "Boundary/Coefficient");
        if (local.exact && local.type != BoundaryType::periodic)
          local.value = internal::exact_boundary_value(*this, result.size() - 1, local);
      }
    return result;
  }

  std::vector<Jumps>
  Problem::jumps() const
  {
    std::vector<Jumps>          result;
    const std::vector<Equation> phases = equations();
    for (std::size_t part = 0; geometry.interface_level_set && part < phases.size(); part += 2)
      {
        Jumps &local = result.emplace_back(Jumps{geometry.value_jump, geometry.flux_jump});
        name_if_unnamed(local.value, "Geometry/Value jump");
        name_if_unnamed(local.flux, "Geometry/Flux jump");
        if (geometry.exact_value_jump)
          local.value =
            internal::exact_jump(phases[part], phases[part + 1], {.value = local.value}, dimension);
        if (geometry.exact_flux_jump)
          local.flux = internal::exact_jump(
            phases[part], phases[part + 1], {BoundaryType::neumann, local.flux}, dimension);
      }
    return result;
  }
} // namespace lobatto
