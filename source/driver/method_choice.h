// The rules of `Method = auto`. docs/methods.md has the measurements behind them.
#pragma once

#include <lobatto/driver/case.h>

namespace lobatto::internal
{
  struct Preference
  {
    std::string method;

    /// Completes "Method = auto takes METHOD, ".
    std::string reason;
  };

  /// Best first. The first of them that accepts the problem is taken.
  std::vector<Preference>
  preferences(const Case &job);

  /// Whether the method's degree is that of one polynomial on the whole domain, so that a degree
  /// meant for cells is far too low for it.
  bool
  has_global_degree(const std::string &method);
} // namespace lobatto::internal
