#include <lobatto/base/text.h>
#include <lobatto/driver/study_plan.h>
#include <lobatto/output/results.h>
#include <lobatto/problem/formula.h>
#include <lobatto/problem/parameter_list.h>

#include <algorithm>

namespace lobatto
{
  namespace
  {
    using Setting = ParameterFile::Setting;

    /// What follows `Study/` in a key, or nothing if the key is not the study's.
    std::string
    within_study(const std::string &key)
    {
      const std::size_t slash = key.find('/');
      if (slash == std::string::npos || fold(key.substr(0, slash)) != "study")
        return "";
      return join(split(key.substr(slash + 1), '/'), "/");
    }

    /// Splits at the first of `|`, `;` and `,` that occurs outside brackets. `||` is a formula's.
    std::vector<std::string>
    split_values(const std::string &key, std::string text)
    {
      constexpr char hidden_bar = '\n';
      for (std::size_t at = 0; (at = text.find("||", at)) != std::string::npos;)
        text.replace(at, 2, 2, hidden_bar);
      std::vector<std::string> values;
      for (const char *separator : {"|", ";", ","})
        if (values.size() < 2)
          values = split_formulas(text, separator);
      if (values.size() > 1 && values.back().empty())
        values.pop_back();
      if (values.size() > StudyPlan::max_runs)
        throw InputError(
          key, "more values than the limit of " + std::to_string(StudyPlan::max_runs) + " runs");
      for (std::string &value : values)
        {
          if (value.empty())
            throw InputError(key, "a value of the list is missing");
          std::ranges::replace(value, hidden_bar, '|');
        }
      return values;
    }

    void
    require_field(const std::string &key, const std::string &field)
    {
      const RunRecord sample{
        .convergence = {.lambda_min = 1, .lambda_max = 1, .predicted_factor = 1, .cycle_factor = 1},
        .quantities  = Quantities{.error = Errors()},
        .probes      = {Probe()}};
      std::vector<std::string> names;
      for (const auto &entry : numeric_fields(sample))
        names.push_back(entry.first);
      if (std::ranges::count(names, field) == 0 && !field.starts_with("boundary_flux.") &&
          !(field.starts_with("probes.") && field.ends_with(".value")))
        throw InputError(key,
                         "results.json has no number '" + field + "'; " + suggest(field, names));
    }

    StudyPlan::Published
    read_published(const Setting &setting, const std::string &field, const std::size_t n_runs)
    {
      StudyPlan::Published published{fold(field).starts_with("boundary_flux.") ? field
                                                                               : fold(field),
                                     split_values(setting.key, setting.value)};
      require_field(setting.key, published.field);
      if (published.values.size() != n_runs)
        throw InputError(setting.key,
                         "expected one value for each of the " + std::to_string(n_runs) +
                           " runs, with '-' where there is none, but found " +
                           std::to_string(published.values.size()));
      for (std::string &value : published.values)
        if (value == "-")
          value.clear();
        else if (!parse_number(value))
          throw InputError(setting.key,
                           "expected a number or '-', but found '" + value.substr(0, 80) + "'");
      return published;
    }

    /// The list of constants with one of them replaced, or put first if it is new.
    std::string
    with_constant(const Setting *constants, const std::string &name, const std::string &value)
    {
      std::vector<std::string> items =
        split_formulas(constants != nullptr ? constants->value : "", ",;");
      auto item = std::ranges::find(items, fold(name), [](const std::string &text) {
        return fold(text.substr(0, text.find('=')));
      });
      if (item == items.end())
        item = items.emplace(items.begin());
      *item = name + "=" + value;
      return join(items);
    }
  } // namespace

  bool
  StudyPlan::is_in(const ParameterFile &file)
  {
    return std::ranges::any_of(file.settings(), [](const Setting &setting) {
      return !within_study(setting.key).empty() && !setting.value.empty();
    });
  }

  StudyPlan::StudyPlan(const ParameterFile &file)
    : common(file.without("Study"))
  {
    const std::string                            published_word = "published ";
    std::vector<std::pair<Setting, std::string>> published_settings;
    std::vector<std::string>                     together;
    for (const Setting &setting : file.settings())
      {
        const std::string path = within_study(setting.key);
        if (path.empty() || setting.value.empty())
          continue;
        if (swept.size() + published_settings.size() == max_keys)
          throw InputError(setting.key, "more keys than the limit of " + std::to_string(max_keys));
        if (fold(path).starts_with(published_word))
          published_settings.emplace_back(setting, trim(path.substr(published_word.size())));
        else if (fold(path) == "together")
          together = split_values(setting.key, setting.value);
        else if (fold(path) == "output/directory" || !within_study(path).empty())
          throw InputError(setting.key, "a study cannot vary this key");
        else
          {
            swept.push_back({path, split_values(setting.key, setting.value)});
            sources.push_back(setting);
          }
      }
    assign_strides(together);
    for (const auto &[setting, field] : published_settings)
      references.push_back(read_published(setting, field, count));

    for (std::size_t k = 0; k < swept.size(); ++k)
      if (const Setting *fixed = common.find(swept[k].path);
          fixed != nullptr && fixed->origin == "--set" && sources[k].origin != "--set")
        fix(k, fixed->value);
  }

  void
  StudyPlan::assign_strides(const std::vector<std::string> &together)
  {
    std::vector<std::string> paths;
    paths.reserve(swept.size());
    for (const Key &key : swept)
      paths.push_back(key.path);
    for (const std::string &name : together)
      if (std::ranges::count(paths, fold(name), fold) == 0)
        throw InputError("Study/Together",
                         "'" + name + "' is no key of the study; " + suggest(name, paths));

    const Key *leader = nullptr;
    for (std::size_t k = swept.size(); k-- > 0;)
      {
        Key       &key    = swept[k];
        const bool linked = std::ranges::count(together, fold(key.path), fold) > 0;
        if (linked && leader != nullptr)
          {
            if (key.values.size() != leader->values.size())
              throw InputError(sources[k].key,
                               "it varies together with " + leader->path + ", so it needs " +
                                 std::to_string(leader->values.size()) + " values too");
            key.stride = leader->stride;
            continue;
          }
        leader     = linked ? &key : leader;
        key.stride = count;
        count *= key.values.size();
        if (count > max_runs)
          throw InputError(sources[k].key,
                           "the study has more runs than the limit of " + std::to_string(max_runs));
      }
  }

  void
  StudyPlan::fix(const std::size_t key, const std::string &value)
  {
    const Key         before = swept[key];
    const std::size_t n      = before.values.size();
    const std::size_t chosen =
      std::ranges::find(before.values, fold(value), fold) - before.values.begin();
    const std::size_t kept = chosen < n ? chosen : 0;
    for (Published &published : references)
      {
        std::vector<std::string> values;
        for (std::size_t run = 0; run < count; ++run)
          if (index(before, run) == kept)
            values.push_back(chosen < n ? published.values[run] : "");
        published.values = values;
      }
    for (Key &other : swept)
      if (other.stride == before.stride && other.values.size() == n)
        other.values = {other.values[kept]};
      else if (other.stride > before.stride)
        other.stride /= n;
    count /= n;
    swept[key].values = {value};
    sources[key]      = *common.find(before.path);
  }

  ParameterFile
  StudyPlan::parameters(const std::size_t run) const
  {
    ParameterFile file = common;
    for (std::size_t k = 0; k < swept.size(); ++k)
      {
        Setting setting{swept[k].path,
                        swept[k].values[index(swept[k], run)],
                        sources[k].origin,
                        sources[k].folder};
        if (const auto [subsection, name] = split_key(setting.key); fold(subsection) == "constants")
          {
            setting.key   = "Constants";
            setting.value = with_constant(file.find("Constants"), name, setting.value);
          }
        file.set(std::move(setting));
      }
    return file;
  }

  std::string
  StudyPlan::label(const std::size_t run, const Key *omitted) const
  {
    std::vector<std::string> pieces;
    for (const Key &key : swept)
      if (&key != omitted)
        pieces.push_back(key.path + " = " + key.values[index(key, run)]);
    return join(pieces, "; ");
  }

  InputError
  StudyPlan::blame(const InputError &error, const std::size_t run) const
  {
    const std::string cause =
      error.cause() + (swept.empty() ? "" : " (in the run with " + label(run).substr(0, 300) + ")");
    for (std::size_t k = 0; k < swept.size(); ++k)
      if (!error.key().empty() && (fold(swept[k].path) + "/").starts_with(fold(error.key()) + "/"))
        return {sources[k].key, cause};
    return {error.key(), cause};
  }
} // namespace lobatto
