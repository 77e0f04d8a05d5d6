#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace lobatto::internal
{
  /// A fresh temporary folder, removed with the object.
  class ScratchFolder
  {
  public:
    ScratchFolder();
    ScratchFolder(const ScratchFolder &) = delete;
    ScratchFolder &
    operator=(const ScratchFolder &) = delete;
    ~ScratchFolder();

    /// Writes a file into the folder, and returns its path.
    std::filesystem::path
    write(const std::string &name, std::string_view content) const;

    std::filesystem::path path;
  };
} // namespace lobatto::internal
