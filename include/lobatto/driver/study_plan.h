// The `Study` subsection: lists of values for any keys, and one run for each combination, the last
// key varying fastest. docs/studies.md describes the syntax.
#pragma once

#include <lobatto/driver/parameter_file.h>

#include <optional>

namespace lobatto
{
  class StudyPlan
  {
  public:
    static constexpr std::size_t max_runs = 10'000;
    static constexpr std::size_t max_keys = 100;

    struct Key
    {
      /// Like `Mesh/Refinements`, or `Constants/k` for one constant.
      std::string              path;
      std::vector<std::string> values;

      /// Runs between one value and the next. Keys that vary together share it.
      std::size_t stride = 1;
    };

    struct Published
    {
      /// A field of results.json, like `error.l2`.
      std::string field;

      /// One a run, as written; empty where there is none.
      std::vector<std::string> values;
    };

    /// Whether the file has a study with a key that is not empty.
    static bool
    is_in(const ParameterFile &file);

    /// Refuses bad lists, but knows no keys. A key that `--set` has fixed keeps that one value.
    explicit StudyPlan(const ParameterFile &file);

    std::size_t
    n_runs() const
    {
      return count;
    }

    const std::vector<Key> &
    keys() const
    {
      return swept;
    }

    const std::vector<Published> &
    published() const
    {
      return references;
    }

    /// Which of its values the key has in a run.
    static std::size_t
    index(const Key &key, const std::size_t run)
    {
      return run / key.stride % key.values.size();
    }

    /// The settings of one run, without the study.
    ParameterFile
    parameters(std::size_t run) const;

    /// Like `Degree = 4; Mesh/Refinements = 2`, without the given key.
    std::string
    label(std::size_t run, const Key *omitted = nullptr) const;

    /// The refusal of a run, blamed on the line of the study if that is where the key was set.
    InputError
    blame(const InputError &error, std::size_t run) const;

  private:
    void
    assign_strides(const std::vector<std::string> &together);

    void
    fix(std::size_t key, const std::string &value);

    ParameterFile                       common;
    std::vector<Key>                    swept;
    std::vector<ParameterFile::Setting> sources;
    std::vector<Published>              references;
    std::size_t                         count = 1;
  };
} // namespace lobatto
