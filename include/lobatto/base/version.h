#pragma once

#include <string>

namespace lobatto
{
  /// For example "0.1.0".
  std::string
  version();
} // namespace lobatto
