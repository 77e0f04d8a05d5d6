#include <fstream>
#include <sstream>

#include "files.h"

namespace lobatto::test
{
  std::filesystem::path
  source_directory()
  {
    return LOBATTO_SOURCE_DIR;
  }

  std::filesystem::path
  binary_directory()
  {
    return LOBATTO_BINARY_DIR;
  }

  std::string
  content_of(const std::filesystem::path &file)
  {
    std::ostringstream content;
    content << std::ifstream(file, std::ios::binary).rdbuf();
    return content.str();
  }
} // namespace lobatto::test
