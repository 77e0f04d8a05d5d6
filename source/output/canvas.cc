#include <lobatto/output/canvas.h>

#include <png.h>

#include <algorithm>
#include <stdexcept>
#include <unordered_map>

#include "font.h"

namespace lobatto
{
  namespace
  {
    double
    distance_to_segment(const Point &point, const Point &a, const Point &b)
    {
      const Point  along  = b - a;
      const double square = dot(along, along);
      const double share  = square > 0 ? std::clamp(dot(point - a, along) / square, 0., 1.) : 0;
      return norm(point - a - share * along);
    }

    /// The first pixel and the one after the last, of those near an interval.
    std::pair<int, int>
    pixels_near(const double a, const double b, const double reach, const int size)
    {
      return {static_cast<int>(std::clamp<double>(std::min(a, b) - reach, 0, size)),
              static_cast<int>(std::clamp<double>(std::max(a, b) + reach + 1, 0, size))};
    }
  } // namespace

  Canvas::Canvas(const int width, const int height)
    : n_columns(width)
    , n_rows(height)
    , pixels(std::size_t(3) * width * height, 255)
    , font(std::make_shared<internal::Font>())
  {
  }

  void
  Canvas::paint(const int x, const int y, const Colour &colour, const double opacity)
  {
    if (x < 0 || x >= n_columns || y < 0 || y >= n_rows)
      return;
    std::uint8_t *pixel = &pixels[3 * (static_cast<std::size_t>(y) * n_columns + x)];
    for (const double component : {colour.red, colour.green, colour.blue})
      {
        const double rounded_up = *pixel + opacity * (component - *pixel) + 0.5;
        *pixel++                = static_cast<std::uint8_t>(std::clamp(rounded_up, 0., 255.));
      }
  }

  void
  Canvas::line(const std::span<const Point> points, const Colour &colour, const double thickness)
  {
    // A pixel is painted once, however many segments touch it.
    std::unordered_map<int, double> coverage;
    const double                    reach = thickness / 2 + 0.5;
    for (std::size_t i = 1; i < points.size(); ++i)
      {
        const Point &a = points[i - 1];
        const Point &b = points[i];
        if (!std::isfinite(norm(b - a)))
          continue;
        const auto [left, right] = pixels_near(a[0], b[0], reach, n_columns);
        const auto [top, bottom] = pixels_near(a[1], b[1], reach, n_rows);
        for (int y = top; y < bottom; ++y)
          for (int x = left; x < right; ++x)
            if (const double part = reach - distance_to_segment({x + 0.5, y + 0.5}, a, b); part > 0)
              {
                double &covered = coverage[y * n_columns + x];
                covered         = std::max(covered, std::min(part, 1.));
              }
      }
    for (const auto &[index, opacity] : coverage)
      paint(index % n_columns, index / n_columns, colour, opacity);
  }

  void
  Canvas::text(const Point &place, const std::string &words, const TextStyle &style)
  {
    const double capital_height = 0.73 * style.size;
    const auto   left =
      static_cast<int>(std::lround(place[0] - style.anchor_x * text_width(words, style)));
    const auto baseline =
      static_cast<int>(std::lround(place[1] + (1 - style.anchor_y) * capital_height));
    font->trace(words, style.size, [&](const int x, const int y, const double coverage) {
      paint(left + x, baseline + y, style.colour, coverage);
    });
  }

  double
  Canvas::text_width(const std::string &words, const TextStyle &style) const
  {
    return font->trace(words, style.size, {});
  }

  std::string
  Canvas::png() const
  {
    png_image image{};
    image.version = PNG_IMAGE_VERSION;
    image.width   = n_columns;
    image.height  = n_rows;
    image.format  = PNG_FORMAT_RGB;
    image.flags   = PNG_IMAGE_FLAG_FAST;

    png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
    std::string      bytes(size, '\0');
    if (png_image_write_to_memory(&image, bytes.data(), &size, 0, pixels.data(), 0, nullptr) == 0)
      throw std::runtime_error(std::string("cannot encode a picture: ") + image.message);
    bytes.resize(size);
    return bytes;
  }
} // namespace lobatto
