#pragma once

#include <lobatto/base/progress.h>
#include <lobatto/base/stopwatch.h>

#include <algorithm>
#include <ostream>
#include <string>

namespace lobatto::internal
{
  /// While it lives, shows the progress of long work on one line of a terminal.
  class ProgressLine
  {
  public:
    explicit ProgressLine(std::ostream &terminal, const double quiet_seconds = 1)
      : screen(terminal)
      , next_update(quiet_seconds)
    {
      set_progress_listener(
        [this](const std::string_view stage, const double fraction) { show(stage, fraction); });
    }

    ProgressLine(const ProgressLine &) = delete;
    ProgressLine &
    operator=(const ProgressLine &) = delete;

    ~ProgressLine()
    {
      set_progress_listener({});
      clear();
    }

    void
    clear()
    {
      if (is_shown)
        screen << "\r\x1B[K" << std::flush;
      is_shown = false;
    }

  private:
    void
    show(const std::string_view stage, const double fraction)
    {
      if (watch.seconds() < next_update)
        return;
      next_update = watch.seconds() + 0.1;
      is_shown    = true;

      const auto percent =
        static_cast<std::size_t>(fraction > 0 ? 100 * std::min(fraction, 1.) : 0);
      screen << "\r[" + std::string(percent / 5, '#') + std::string(20 - percent / 5, ' ') + "] " +
                  std::to_string(percent) + "% " + std::string(stage) + "\x1B[K"
             << std::flush;
    }

    std::ostream &screen;
    Stopwatch     watch;
    double        next_update;
    bool          is_shown = false;
  };

  /// Passes text on to a stream, after clearing the progress line.
  class ClearingBuffer : public std::streambuf
  {
  public:
    ClearingBuffer(ProgressLine &progress, std::ostream &stream)
      : line(progress)
      , target(stream)
    {
    }

  protected:
    int
    overflow(const int character) override
    {
      line.clear();
      if (character != traits_type::eof())
        target.put(traits_type::to_char_type(character));
      return 0;
    }

    int
    sync() override
    {
      target.flush();
      return 0;
    }

  private:
    ProgressLine &line;
    std::ostream &target;
  };
} // namespace lobatto::internal
