// Keys of a parameter file, each declared once with its description and bound to a member of a
// plain struct. deal.II's ParameterHandler cannot say where a key was set, takes the last of two
// settings in silence and needs subsections declared ahead, so this light class stands in for it.
#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace lobatto
{
  /// The text given for a key, and what is needed to read it. Members throw an InputError.
  struct ParameterValue
  {
    std::string key;
    std::string text;

    /// Where relative paths start.
    std::filesystem::path folder;

    /// Numbers may be formulas of these.
    const std::map<std::string, double> &constants;

    double
    number(double least, double most) const;

    unsigned int
    integer(unsigned int least, unsigned int most) const;

    /// The index of the name, in any letter case.
    std::size_t
    choice(const std::vector<std::string> &names) const;

    /// The pieces between any of the separators outside brackets. One at the very end is dropped.
    std::vector<ParameterValue>
    items(std::string_view separators) const;
  };

  class ParameterList
  {
  public:
    struct Key
    {
      /// Like `Fekete/Solver`.
      std::string path;

      /// As it would be written; empty if the key may be left without a value.
      std::string default_text;

      /// What it takes, such as "a formula".
      std::string values;

      std::string description;

      /// Called only if the key is given, and in the order in which keys were declared.
      std::function<void(const ParameterValue &)> assign;
    };

    /// A key with a parser of its own.
    void
    add(Key key);

    /// A variable's value when it is declared is the key's default. `path` is like `Fekete/Solver`.
    void
    add_parameter(const std::string &path, bool &variable, const std::string &description);

    void
    add_parameter(const std::string &path,
                  unsigned int      &variable,
                  const std::string &description,
                  unsigned int       least,
                  unsigned int       most);

    void
    add_parameter(const std::string &path,
                  double            &variable,
                  const std::string &description,
                  double             least,
                  double             most);

    /// A number, or `auto` for none.
    void
    add_parameter(const std::string           &path,
                  std::optional<unsigned int> &variable,
                  const std::string           &description,
                  unsigned int                 least,
                  unsigned int                 most);

    void
    add_parameter(const std::string     &path,
                  std::optional<double> &variable,
                  const std::string     &description,
                  double                 least,
                  double                 most);

    /// A list with commas.
    void
    add_parameter(const std::string         &path,
                  std::vector<unsigned int> &variable,
                  const std::string         &description,
                  unsigned int               least,
                  unsigned int               most);

    /// A file or folder, relative to the parameter file.
    void
    add_parameter(const std::string     &path,
                  std::filesystem::path &variable,
                  const std::string     &description);

    /// One of the names, which stand in the order of the enumerators.
    template <typename Choice>
    requires std::is_enum_v<Choice>
    void
    add_parameter(const std::string              &path,
                  Choice                         &variable,
                  const std::string              &description,
                  const std::vector<std::string> &names)
    {
      add_choice(path,
                 static_cast<std::size_t>(variable),
                 description,
                 names,
                 [&variable](const std::size_t index) { variable = static_cast<Choice>(index); });
    }

    const std::vector<Key> &
    keys() const
    {
      return declared;
    }

  private:
    void
    add_choice(const std::string               &path,
               std::size_t                      initial,
               const std::string               &description,
               const std::vector<std::string>  &names,
               std::function<void(std::size_t)> assign);

    std::vector<Key> declared;
  };

  /// The subsection and the name of a key: what stands before and after the last '/'.
  std::pair<std::string, std::string>
  split_key(const std::string &path);

  /// Drops one pair of quotation marks around a text.
  std::string
  unquote(std::string_view text);
} // namespace lobatto
