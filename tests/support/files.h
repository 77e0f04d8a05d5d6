#pragma once

#include <lobatto/base/scratch_folder.h>

namespace lobatto::test
{
  std::filesystem::path
  source_directory();

  std::filesystem::path
  binary_directory();

  using internal::ScratchFolder;

  std::string
  content_of(const std::filesystem::path &file);
} // namespace lobatto::test
