// Long work says how far it has come; whoever owns the terminal decides whether to show it.
#pragma once

#include <functional>
#include <string_view>

namespace lobatto
{
  /// Receives the name of a stage, such as "assembling", and the fraction of it that is done.
  using ProgressListener = std::function<void(std::string_view stage, double fraction)>;

  /// An empty listener turns reports off.
  void
  set_progress_listener(ProgressListener listener);

  /// Cheap enough for every iteration or batch of cells. Call it from the main thread only.
  void
  report_progress(std::string_view stage, double fraction);
} // namespace lobatto
