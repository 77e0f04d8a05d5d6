// The settings of a parameter file as text, each with the place where it was made. The syntax is
// deal.II's; docs/input.md describes it.
#pragma once

#include <lobatto/base/errors.h>

#include <filesystem>
#include <map>
#include <vector>

namespace lobatto
{
  /// A plain value: for a series of runs, copy it, set() some keys and make a Case of each copy.
  class ParameterFile
  {
  public:
    /// For a file together with all that it includes.
    static constexpr std::size_t  max_bytes    = 16'000'000;
    static constexpr unsigned int max_includes = 200;

    struct Setting
    {
      /// Like `Mesh/Refinements`, as it was spelt.
      std::string key;
      std::string value;

      /// Like `plate.prm:12`, or `--set`.
      std::string origin;

      /// Where a relative path in the value starts.
      std::filesystem::path folder;
    };

    struct Subsection
    {
      std::string name;
      std::string origin;
    };

    /// Without settings: every key has its default.
    ParameterFile() = default;

    /// Reads the file and those that it includes. Refuses bad syntax, but knows no keys.
    explicit ParameterFile(const std::filesystem::path &file);

    /// Adds or replaces a setting, given like `Mesh/Refinements=3`.
    void
    set(const std::string &assignment, const std::string &origin = "--set");

    /// Adds or replaces a setting whose key, value, origin and folder are given.
    void
    set(Setting setting);

    /// A copy that lacks a subsection, and those within it.
    ParameterFile
    without(const std::string &subsection) const;

    /// In any letter case and spacing; null if the key is not set.
    const Setting *
    find(const std::string &key) const;

    /// The message for an error: where its key or subsection was set, the key and the cause.
    std::string
    explain(const InputError &error) const;

    const std::filesystem::path &
    path() const
    {
      return main_file;
    }

    /// Both in the order of first appearance, without repeats.
    const std::vector<Setting> &
    settings() const
    {
      return all_settings;
    }

    const std::vector<Subsection> &
    subsections() const
    {
      return all_subsections;
    }

  private:
    class Reader;

    /// Returns the spelling that the subsection had first.
    std::string
    add_subsection(const std::string &name, const std::string &origin);

    /// The path of a key given like `Mesh/Refinements`, whose subsection is added.
    std::string
    full_key(const std::string &text, const std::string &origin);

    void
    store(Setting setting);

    std::filesystem::path              main_file;
    std::vector<Setting>               all_settings;
    std::vector<Subsection>            all_subsections;
    std::map<std::string, std::size_t> setting_index;
    std::map<std::string, std::size_t> subsection_index;
  };
} // namespace lobatto
