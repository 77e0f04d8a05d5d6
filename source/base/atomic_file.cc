#include <lobatto/base/atomic_file.h>

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <stdexcept>
#include <system_error>
#include <utility>

namespace lobatto
{
  AtomicFile::AtomicFile(std::filesystem::path file)
    : target(std::move(file))
  {
    std::error_code error;
    if (target.has_parent_path())
      std::filesystem::create_directories(target.parent_path(), error);
    if (error)
      fail(error.value());

    // Processes on several machines may share both the folder and a process number.
    for (unsigned int attempt = 0; descriptor < 0; ++attempt)
      {
        temporary  = target.parent_path() / (".lobatto-" + std::to_string(getpid()) + "-" +
                                            std::to_string(attempt) + ".tmp");
        descriptor = open(temporary.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
        if (descriptor < 0 && errno != EEXIST)
          fail(errno);
      }
  }

  AtomicFile::~AtomicFile()
  {
    if (descriptor >= 0)
      close(descriptor);
    if (!temporary.empty())
      unlink(temporary.c_str());
  }

  void
  AtomicFile::write(const std::string_view bytes)
  {
    write_at(size, bytes);
  }

  void
  AtomicFile::write_at(std::size_t position, std::string_view bytes)
  {
    while (!bytes.empty())
      {
        const ssize_t written =
          pwrite(descriptor, bytes.data(), bytes.size(), static_cast<off_t>(position));
        if (written < 0 && errno == EINTR)
          continue;
        if (written <= 0)
          fail(written < 0 ? errno : ENOSPC);
        bytes.remove_prefix(written);
        position += written;
        size = std::max(size, position);
      }
  }

  void
  AtomicFile::commit()
  {
    // Network file systems may report a full disk only on closing.
    if (close(std::exchange(descriptor, -1)) != 0 || rename(temporary.c_str(), target.c_str()) != 0)
      fail(errno);
    temporary.clear();
  }

  void
  AtomicFile::fail(const int error) const
  {
    throw std::runtime_error("cannot write '" + target.string() +
                             "': " + std::generic_category().message(error));
  }

  void
  write_file(const std::filesystem::path &file, const std::string_view bytes)
  {
    AtomicFile output(file);
    output.write(bytes);
    output.commit();
  }
} // namespace lobatto
