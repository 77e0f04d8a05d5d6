#pragma once

#include <string>

namespace lobatto
{
  /// Bytes that a job on this machine can use: its memory, or less under a control group's limit.
  double
  available_memory();

  /// The largest resident size of this process so far, in bytes.
  double
  peak_memory();

  /// For example "3.2 GB".
  std::string
  format_bytes(double bytes);

  /// Throws an InputError for the key if this machine does not have that many bytes.
  void
  require_memory(double bytes, const std::string &key);
} // namespace lobatto
