// Keys of a parameter file, each declared once with its description and bound to a member of a
// plain struct. deal.II's ParameterHandler cannot say where a key was set, takes the last of two
// settings in silence and needs subsections declared ahead, so this light class stands in for it.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace lobatto
{
  class ParameterList
  {
  public:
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

  private:
    void
    add_choice(const std::string               &path,
               std::size_t                      initial,
               const std::string               &description,
               const std::vector<std::string>  &names,
               std::function<void(std::size_t)> assign);
  };
} // namespace lobatto
