// An image to draw on, with anti-aliased lines and text. Coordinates are pixels from the top left
// corner, so the first pixel has its centre at (0.5, 0.5). What falls outside is dropped.
#pragma once

#include <lobatto/numerics/point.h>

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

namespace lobatto
{
  namespace internal
  {
    class Font;
  }

  /// Each component from 0 to 255.
  struct Colour
  {
    double red   = 0;
    double green = 0;
    double blue  = 0;
  };

  /// The share `part` of b, and the rest of a.
  constexpr Colour
  mix(const Colour &a, const Colour &b, const double part)
  {
    return {a.red + part * (b.red - a.red),
            a.green + part * (b.green - a.green),
            a.blue + part * (b.blue - a.blue)};
  }

  namespace colours
  {
    constexpr Colour paper = {255, 255, 255};
    constexpr Colour ink   = {45, 48, 56};
    constexpr Colour grid  = {222, 225, 230};
    constexpr Colour curve = {42, 100, 160};
  } // namespace colours

  struct TextStyle
  {
    /// The point of the text that is placed: 0 is its left, 0.5 its middle, 1 its right.
    double anchor_x = 0.5;

    /// The vertical anchor runs from the top of a capital letter to its foot.
    double anchor_y = 0.5;

    unsigned int size   = 15;
    Colour       colour = colours::ink;
  };

  class Canvas
  {
  public:
    /// Blank paper.
    Canvas(int width, int height);

    int
    width() const
    {
      return n_columns;
    }

    int
    height() const
    {
      return n_rows;
    }

    void
    paint(int x, int y, const Colour &colour, double opacity = 1);

    /// Joins the points. One that is not finite leaves a gap; two equal ones make a dot.
    void
    line(std::span<const Point> points, const Colour &colour, double thickness = 1);

    /// UTF-8, in DejaVu Sans or the font file that the environment variable LOBATTO_FONT names.
    /// Without a font, nothing is drawn.
    void
    text(const Point &place, const std::string &words, const TextStyle &style = {});

    double
    text_width(const std::string &words, const TextStyle &style = {}) const;

    /// The bytes of a PNG file.
    std::string
    png() const;

  private:
    int                             n_columns;
    int                             n_rows;
    std::vector<std::uint8_t>       pixels;
    std::shared_ptr<internal::Font> font;
  };
} // namespace lobatto
