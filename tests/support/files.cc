#include <cstdlib>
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

  ScratchFolder::ScratchFolder()
  {
    std::string name = std::filesystem::temp_directory_path() / "lobatto-test-XXXXXX";
    if (mkdtemp(name.data()) == nullptr)
      throw std::runtime_error("cannot create " + name);
    path = name;
  }

  ScratchFolder::~ScratchFolder()
  {
    std::error_code ignored;
    std::filesystem::remove_all(path, ignored);
  }

  std::filesystem::path
  ScratchFolder::write(const std::string &name, const std::string_view content) const
  {
    std::filesystem::path file = path / name;
    std::filesystem::create_directories(file.parent_path());
    std::ofstream(file, std::ios::binary) << content;
    return file;
  }

  std::string
  content_of(const std::filesystem::path &file)
  {
    std::ostringstream content;
    content << std::ifstream(file, std::ios::binary).rdbuf();
    return content.str();
  }
} // namespace lobatto::test
