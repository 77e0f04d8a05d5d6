#include <ft2build.h>

#include "font.h"
#include FT_FREETYPE_H

#include <bit>
#include <cstdlib>

namespace lobatto::internal
{
  namespace
  {
    std::u32string
    code_points(const std::string &utf8)
    {
      std::u32string result;
      for (const unsigned char byte : utf8)
        if (const int ones = std::countl_one(byte); ones == 1 && !result.empty())
          result.back() = (result.back() << 6U) | (byte & 0x3FU);
        else
          result.push_back(byte & (0x7FU >> ones));
      return result;
    }
  } // namespace

  Font::Font()
  {
    const char *chosen = std::getenv("LOBATTO_FONT");
    if (FT_Init_FreeType(&library) != 0)
      library = nullptr;
    else if (FT_New_Face(library, chosen != nullptr ? chosen : LOBATTO_FONT_FILE, 0, &face) != 0)
      face = nullptr;
  }

  Font::~Font()
  {
    if (library != nullptr)
      FT_Done_FreeType(library);
  }

  int
  Font::trace(const std::string &text, const unsigned int size, const Pen &pen)
  {
    if (face == nullptr || FT_Set_Pixel_Sizes(face, 0, size) != 0)
      return 0;
    int width = 0;
    for (const char32_t code : code_points(text))
      {
        if (FT_Load_Char(face, code, FT_LOAD_RENDER | FT_LOAD_NO_BITMAP | FT_LOAD_TARGET_LIGHT) !=
            0)
          continue;
        const FT_GlyphSlotRec &glyph  = *face->glyph;
        const FT_Bitmap       &bitmap = glyph.bitmap;
        for (int y = 0; pen && y < static_cast<int>(bitmap.rows); ++y)
          for (int x = 0; x < static_cast<int>(bitmap.width); ++x)
            pen(width + glyph.bitmap_left + x,
                y - glyph.bitmap_top,
                bitmap.buffer[y * bitmap.pitch + x] / 255.);
        width += static_cast<int>((glyph.advance.x + 32) / 64);
      }
    return width;
  }
} // namespace lobatto::internal
