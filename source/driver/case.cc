#include <lobatto/base/text.h>
#include <lobatto/mesh/domain_facts.h>

#include <algorithm>
#include <set>

#include "case_keys.h"
#include "components.h"

namespace lobatto
{
  namespace
  {
    using Key = ParameterList::Key;

    void
    refuse_unknown_subsections(const ParameterFile &file, const std::vector<Key> &keys)
    {
      std::set<std::string>    folded;
      std::vector<std::string> names;
      for (const Key &key : keys)
        if (const std::string name = split_key(key.path).first;
            !name.empty() && folded.insert(fold(name)).second)
          names.push_back(name);

      for (const auto &[name, origin] : file.subsections())
        {
          const std::string outer = fold(split_key(name).first);
          if (folded.contains(fold(name)))
            continue;
          if (fold(name) == "boundary" || fold(name) == "region")
            throw InputError(name, "the subsection needs a name, as in '" + name + " NAME'");
          if (fold(name) == "study")
            throw InputError(name, "a Case is one run; give this file to a Study");
          if (folded.contains(outer))
            throw InputError(name, "unknown subsection; is an 'end' missing before it?");
          const std::size_t blank = name.find(' ');
          const std::string group = blank == std::string::npos ? " NAME" : name.substr(blank);
          names.insert(names.end(), {"Region" + group, "Boundary" + group, "Study"});
          throw InputError(name, "unknown subsection; " + suggest(name, names));
        }
    }

    [[noreturn]] void
    refuse_key(const std::string &path, const std::vector<Key> &keys)
    {
      const auto [subsection, name] = split_key(path);
      std::vector<std::string> neighbours;
      std::vector<std::string> elsewhere;
      for (const Key &key : keys)
        if (const auto [other_subsection, other] = split_key(key.path);
            fold(other_subsection) == fold(subsection))
          neighbours.push_back(other);
        else if (fold(other) == fold(name))
          elsewhere.push_back(other_subsection.empty()
                                ? "at the top level"
                                : "in subsection '" + other_subsection + "'");
      throw InputError(path,
                       "unknown key; " + (elsewhere.empty() ? suggest(name, neighbours)
                                                            : "it belongs " + elsewhere[0]));
    }

    void
    refuse_unknown_keys(const ParameterFile &file, const std::vector<Key> &keys)
    {
      std::set<std::string> known;
      for (const Key &key : keys)
        known.insert(fold(key.path));
      for (const ParameterFile::Setting &setting : file.settings())
        if (!known.contains(fold(setting.key)))
          refuse_key(setting.key, keys);
    }

    bool
    is_given(const ParameterFile &file, const std::string &key)
    {
      const ParameterFile::Setting *setting = file.find(key);
      return setting != nullptr && !setting->value.empty();
    }

    bool
    changes_an_option(const ParameterFile &file, Solver &solver)
    {
      ParameterList list;
      solver.declare_parameters(list);
      return std::ranges::any_of(list.keys(), [&file](const Key &key) {
        return is_given(file, key.path) &&
               fold(file.find(key.path)->value) != fold(key.default_text);
      });
    }

    /// Keys without effect are not refused, since --set may have switched the shape.
    void
    note_idle_mesh_keys(const Domain &domain, std::vector<std::string> &notes)
    {
      const Domain defaults;
      const auto   note =
        [&](const bool changed, const std::set<Shape> &shapes, const std::string &name) {
          if (changed && (!domain.file.empty() || !shapes.contains(domain.shape)))
            notes.push_back("Mesh/" + name + " has no effect on " +
                            (domain.file.empty() ? "this Shape." : "a mesh file."));
        };
      note(domain.lower_corner != defaults.lower_corner, {Shape::box}, "Lower corner");
      note(domain.upper_corner != defaults.upper_corner, {Shape::box}, "Upper corner");
      note(domain.subdivisions != defaults.subdivisions, {Shape::box}, "Subdivisions");
      note(!domain.vertices.empty(), {Shape::polygon}, "Vertices");
      note(domain.radius != defaults.radius, {Shape::disk, Shape::cylinder, Shape::ball}, "Radius");
      note(domain.height != defaults.height, {Shape::cylinder}, "Height");
      for (const auto &[is_set, name] : {std::pair(domain.size.has_value(), "Size"),
                                         {domain.order.has_value(), "Order"},
                                         {!domain.constants.empty(), "Constants"}})
        note(is_set && domain.file.empty(), {}, name);
      if (domain.refine_at_points.empty() != (domain.point_refinements == 0))
        notes.emplace_back(
          "Mesh/Refine at points and Mesh/Point refinements have effect only together.");
    }

    void
    review_boundaries(const ParameterFile &file, Problem &problem, std::vector<std::string> &notes)
    {
      for (auto &[name, condition] : problem.boundaries)
        {
          const std::string key = condition.coefficient.key;
          if (condition.type == BoundaryType::robin && !is_given(file, key))
            throw InputError("Boundary " + name + "/Type", "a Robin condition needs a Coefficient");
          if (condition.type != BoundaryType::robin && !condition.coefficient.is_zero())
            {
              notes.push_back(key + " has no effect, since the Type is not robin.");
              condition.coefficient = Field();
            }
        }
    }

    /// Components after the first are read into a case without methods.
    void
    assign_keys(const ParameterFile                 &file,
                const ParameterList                 &list,
                const std::map<std::string, double> &constants,
                const unsigned int                   component,
                Problem                             &problem)
    {
      for (const Key &key : list.keys())
        if (const ParameterFile::Setting *setting = file.find(key.path);
            setting != nullptr && (component == 0 || key.path != "Method"))
          {
            if (!setting->value.empty())
              key.assign(internal::select_component(
                {key.path, setting->value, setting->folder, constants}, component, problem));
            else if (!key.default_text.empty())
              throw InputError(key.path, "the value is missing; expected " + key.values);
          }
    }

    /// The file or shape, from the few keys that tell it and that need no dimension.
    Domain
    read_bare_domain(const ParameterFile &file)
    {
      Case                          bare{Methods()};
      std::map<std::string, double> constants;
      const ParameterList           all = internal::declare_keys(bare, {}, constants);
      ParameterList                 few;
      for (const Key &key : all.keys())
        if (key.path == "Constants" || key.path == "Mesh/File" || key.path == "Mesh/Shape" ||
            key.path == "Mesh/Constants")
          few.add(key);
      assign_keys(file, few, constants, 0, bare.problem);
      return bare.problem.domain;
    }

    /// Formulas and points are read in the light of the dimension, so that is settled first.
    void
    assign_all_keys(const ParameterFile                 &file,
                    const ParameterList                 &list,
                    const std::map<std::string, double> &constants,
                    Problem                             &problem)
    {
      std::optional<InputError> bad_mesh;
      try
        {
          if (!is_given(file, "Dimension"))
            problem.dimension = internal::natural_dimension(read_bare_domain(file));
        }
      catch (const InputError &error)
        {
          // The caller may yet bring a mesh of its own, and otherwise make_mesh() will complain.
          bad_mesh = error;
        }
      try
        {
          assign_keys(file, list, constants, 0, problem);
        }
      catch (const InputError &error)
        {
          // A wrong dimension may be all that is amiss with the key.
          throw InputError(bad_mesh.value_or(error));
        }
    }

    void
    read_component(const ParameterFile            &file,
                   const std::vector<std::string> &subsections,
                   const unsigned int              component,
                   Case                           &job)
    {
      Case                          scalar{Methods()};
      std::map<std::string, double> constants;
      scalar.problem.dimension = job.problem.dimension;
      assign_keys(file,
                  internal::declare_keys(scalar, subsections, constants),
                  constants,
                  component,
                  scalar.problem);
      review_boundaries(file, scalar.problem, scalar.notes);
      job.problem.further_components[component - 1] = {
        scalar.problem.equation, scalar.problem.regions, scalar.problem.boundaries};
      job.time.further_initial_values.push_back(scalar.time.initial_value);
    }
  } // namespace

  Case::Case(const Methods &methods)
  {
    for (const Method &entry : methods)
      solvers.push_back({entry.name, entry.make_solver()});
  }

  Case::Case(const ParameterFile &file, const Methods &methods)
    : Case(methods)
  {
    constexpr std::size_t max_subsections = 20'000;
    if (file.subsections().size() > max_subsections)
      throw InputError(file.subsections()[max_subsections].name,
                       "more subsections than the limit of " + std::to_string(max_subsections));
    std::vector<std::string> subsections;
    for (const ParameterFile::Subsection &subsection : file.subsections())
      subsections.push_back(subsection.name);
    std::map<std::string, double> constants;
    const ParameterList           list = internal::declare_keys(*this, subsections, constants);
    refuse_unknown_subsections(file, list.keys());
    refuse_unknown_keys(file, list.keys());

    // Before the keys are assigned, the options still have their defaults.
    for (Candidate &candidate : solvers)
      candidate.is_configured = changes_an_option(file, *candidate.solver);
    assign_all_keys(file, list, constants, problem);
    note_idle_mesh_keys(problem.domain, notes);

    // The methods that work on the shape itself, or on its grid, then need not know of the scale.
    problem.domain = internal::with_scale_applied(problem.domain);
    review_boundaries(file, problem, notes);
    for (unsigned int component = 1; component < problem.n_components(); ++component)
      read_component(file, subsections, component, *this);
    if (!time.end_time && (time.steps != TimeOptions().steps || !time.initial_value.is_zero()))
      notes.emplace_back("The Time subsection has no effect without an End time.");
    for (const char *key : {"Geometry/Value jump", "Geometry/Flux jump"})
      if (is_given(file, key) && file.find(key)->value != "0" &&
          !problem.geometry.interface_level_set)
        throw InputError(key, "a jump needs an Interface level set");

    if (!file.path().empty())
      name = file.path().stem().string();
    if (output.directory.empty())
      output.directory = std::filesystem::path("output") / name;
  }
} // namespace lobatto
