#include <lobatto/base/scratch_folder.h>

#include <cstdlib>
#include <fstream>

namespace lobatto::internal
{
  ScratchFolder::ScratchFolder()
  {
    std::string name = std::filesystem::temp_directory_path() / "lobatto-XXXXXX";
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
} // namespace lobatto::internal
