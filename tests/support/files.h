#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace lobatto::test
{
  std::filesystem::path
  source_directory();

  std::filesystem::path
  binary_directory();

  /// A fresh folder of this process, removed with the object.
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

  std::string
  content_of(const std::filesystem::path &file);
} // namespace lobatto::test
