#include <lobatto/base/progress.h>

namespace lobatto
{
  namespace
  {
    ProgressListener &
    current_listener()
    {
      static ProgressListener listener;
      return listener;
    }
  } // namespace

  void
  set_progress_listener(ProgressListener listener)
  {
    current_listener() = std::move(listener);
  }

  void
  report_progress(const std::string_view stage, const double fraction)
  {
    if (current_listener())
      current_listener()(stage, fraction);
  }
} // namespace lobatto
