// A Gmsh script is a program. We vet its words, and hand Gmsh only the text that we vetted.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace lobatto::internal
{
  struct VettedScript
  {
    /// Without comments, and with included scripts in place.
    std::string text;

    /// Where each line came from, such as "line 3 of 'hole.geo'".
    std::vector<std::string> origins;
  };

  /// Refuses a script that could run a command, or write or delete a file. The constants are set
  /// ahead of the script, which must declare each of them by DefineConstant.
  VettedScript
  vet_gmsh_script(const std::filesystem::path         &file,
                  const std::map<std::string, double> &constants);
} // namespace lobatto::internal
