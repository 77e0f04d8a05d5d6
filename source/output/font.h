// The one wrapper around FreeType.
#pragma once

#include <functional>
#include <string>

struct FT_LibraryRec_;
struct FT_FaceRec_;

namespace lobatto::internal
{
  /// Has no glyphs if its file is absent or unreadable.
  class Font
  {
  public:
    Font();
    Font(const Font &) = delete;
    Font &
    operator=(const Font &) = delete;
    ~Font();

    /// Receives pixels relative to the start of the baseline, with y downward.
    using Pen = std::function<void(int x, int y, double coverage)>;

    /// Returns the width of the text. The pen may be empty.
    int
    trace(const std::string &text, unsigned int size, const Pen &pen);

  private:
    FT_LibraryRec_ *library = nullptr;
    FT_FaceRec_    *face    = nullptr;
  };
} // namespace lobatto::internal
