#pragma once

#include <functional>
#include <optional>
#include <string>

namespace lobatto::internal
{
  /// Does the work in a child process that the kernel, where it has seccomp, bars from starting
  /// programs, opening sockets and changing files. Empty if the work throws, crashes or uses more
  /// than that much processor time.
  std::optional<std::string>
  run_sandboxed(const std::function<std::string()> &work, unsigned int seconds);
} // namespace lobatto::internal
