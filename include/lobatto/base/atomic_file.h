// Files that appear whole or not at all: written under a temporary name, then renamed. A full disk
// or an interrupt leaves the earlier file as it was. Failures throw a std::runtime_error that names
// the file and the cause.
#pragma once

#include <filesystem>
#include <string_view>

namespace lobatto
{
  class AtomicFile
  {
  public:
    /// Creates the folder if it is absent.
    explicit AtomicFile(std::filesystem::path file);

    AtomicFile(const AtomicFile &) = delete;
    AtomicFile &
    operator=(const AtomicFile &) = delete;

    /// Discards what has not been committed.
    ~AtomicFile();

    /// Appends. There is no buffer, so write large pieces.
    void
    write(std::string_view bytes);

    /// Writes at a position, which may lie beyond the end.
    void
    write_at(std::size_t position, std::string_view bytes);

    /// Puts the file in place.
    void
    commit();

  private:
    [[noreturn]] void
    fail(int error) const;

    std::filesystem::path target;
    std::filesystem::path temporary;
    int                   descriptor = -1;
    std::size_t           size       = 0;
  };

  void
  write_file(const std::filesystem::path &file, std::string_view bytes);
} // namespace lobatto
