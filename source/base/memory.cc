#include <lobatto/base/errors.h>
#include <lobatto/base/memory.h>
#include <lobatto/base/text.h>

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <fstream>

namespace lobatto
{
  double
  available_memory()
  {
    double bytes =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));

    // A limit may sit on our control group (version 2) or on any of its ancestors.
    const auto apply_limit = [&bytes](const std::string &file) {
      if (double limit = 0; std::ifstream(file) >> limit)
        bytes = std::min(bytes, limit);
    };
    std::ifstream groups("/proc/self/cgroup");
    for (std::string line; std::getline(groups, line);)
      if (line.starts_with("0::/"))
        for (std::string group = line.substr(3); !group.empty(); group.resize(group.rfind('/')))
          apply_limit("/sys/fs/cgroup" + group + "/memory.max");
    apply_limit("/sys/fs/cgroup/memory.max");
    apply_limit("/sys/fs/cgroup/memory/memory.limit_in_bytes");
    return bytes;
  }

  double
  peak_memory()
  {
    // getrusage() would include the peak of the process that started this one.
    std::ifstream status("/proc/self/status");
    for (std::string line; std::getline(status, line);)
      if (line.starts_with("VmHWM:"))
        return 1024 * std::stod(line.substr(6));
    rusage usage{};
    getrusage(RUSAGE_SELF, &usage);
    return 1024. * static_cast<double>(usage.ru_maxrss);
  }

  std::string
  format_bytes(double bytes)
  {
    constexpr std::array units = {" B", " kB", " MB", " GB", " TB", " PB"};
    std::size_t          unit  = 0;
    for (; bytes >= 999.5 && unit + 1 < units.size(); ++unit)
      bytes /= 1000;
    return format_number(bytes, 3) + units[unit];
  }

  void
  require_memory(const double bytes, const std::string &key)
  {
    const double available = available_memory();
    if (!(bytes <= available))
      throw InputError(key,
                       "the job would need about " + format_bytes(bytes) +
                         " of memory, and this machine has " + format_bytes(available));
  }
} // namespace lobatto
