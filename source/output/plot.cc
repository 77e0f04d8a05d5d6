#include <lobatto/base/text.h>
#include <lobatto/output/plot.h>

#include <algorithm>

namespace lobatto
{
  namespace
  {
    /// The smallest of 1, 2 and 5 times a power of ten that is not below the given step.
    double
    round_step(const double step)
    {
      const double power = std::pow(10., std::floor(std::log10(step)));
      for (const double factor : {1., 2., 5.})
        if (factor * power >= step)
          return factor * power;
      return 10 * power;
    }
  } // namespace

  std::vector<Tick>
  Range::ticks(const double length, const double spacing) const
  {
    const double span = upper - lower;
    if (!(span > 0 && std::isfinite(span)))
      return {};
    const double step      = round_step(span * std::min(spacing / length, 1.));
    const double magnitude = std::max(std::abs(lower), std::abs(upper));
    const int    digits    = std::clamp(static_cast<int>(std::log10(magnitude / step)) + 2, 5, 16);

    std::vector<Tick> result;
    const double      first = std::ceil(lower / step - 1e-3);
    for (int i = 0; i < 100 && first + i <= upper / step + 1e-3; ++i)
      {
        const double value = (first + i) * step;
        result.push_back({place(value), format_number(value, digits)});
      }
    if (result.size() >= 2)
      return result;
    // Adding zero drops the sign of a negative zero.
    return {{0, format_number(lower + 0., digits - 1)}, {1, format_number(upper + 0., digits - 1)}};
  }

  Range
  Range::visible() const
  {
    if (!std::isfinite(upper - lower))
      return {-1, 1};
    const double magnitude = std::max(std::abs(lower), std::abs(upper));
    if (upper - lower > std::max(1e-8 * magnitude, 1e-290))
      return *this;
    const double margin = magnitude > 1e-280 ? 0.1 * magnitude : 1;
    return {lower - margin, upper + margin};
  }

  Colour
  colour_map(const double place)
  {
    static constexpr std::array<Colour, 11> stops = {{{68, 1, 84},
                                                      {72, 36, 117},
                                                      {65, 68, 135},
                                                      {53, 95, 141},
                                                      {42, 120, 142},
                                                      {33, 145, 140},
                                                      {34, 168, 132},
                                                      {68, 191, 112},
                                                      {122, 209, 81},
                                                      {189, 223, 38},
                                                      {253, 231, 37}}};
    if (std::isnan(place))
      return colours::grid;
    const double position = std::clamp(place, 0., 1.) * (stops.size() - 1);
    const auto   below    = std::min(static_cast<std::size_t>(position), stops.size() - 2);
    return mix(stops[below], stops[below + 1], position - static_cast<double>(below));
  }

  void
  draw_axis(Canvas                  &canvas,
            const Point             &start,
            const Point             &end,
            const Point             &outward,
            const std::vector<Tick> &ticks,
            const std::string       &name)
  {
    // Upright and level lines are crisp only through the centres of pixels.
    const auto snapped = [](const Point &p) {
      return Point(std::floor(p[0]) + 0.5, std::floor(p[1]) + 0.5);
    };
    canvas.line(std::array{snapped(start), snapped(end)}, colours::ink);

    TextStyle style{.anchor_x = std::clamp(0.5 - outward[0], 0., 1.),
                    .anchor_y = std::clamp(0.5 - outward[1], 0., 1.)};
    double    widest = 0;
    for (const Tick &tick : ticks)
      {
        const Point foot = snapped(start + tick.place * (end - start));
        canvas.line(std::array{foot, foot + 5 * outward}, colours::ink);
        canvas.text(foot + 11 * outward, tick.label, style);
        widest = std::max(widest, canvas.text_width(tick.label, style));
      }
    const double beyond_labels = 25 + std::abs(outward[0]) * widest + std::abs(outward[1]) * 11;
    style.size                 = 17;
    canvas.text(0.5 * (start + end) + beyond_labels * outward, name, style);
  }

  void
  draw_axes(Canvas                           &canvas,
            const Rectangle                  &area,
            const std::vector<Tick>          &x_ticks,
            const std::vector<Tick>          &y_ticks,
            const std::array<std::string, 2> &names,
            const int                         gap)
  {
    const Point down(0, 1);
    const Point left(-1, 0);
    draw_axis(
      canvas, area.at(0, 0) + gap * down, area.at(1, 0) + gap * down, down, x_ticks, names[0]);
    draw_axis(
      canvas, area.at(0, 0) + gap * left, area.at(0, 1) + gap * left, left, y_ticks, names[1]);
  }

  void
  draw_colour_bar(Canvas &canvas, const Rectangle &bar, const Range &range, const std::string &name)
  {
    for (int y = 0; y <= bar.height; ++y)
      for (int x = 0; x < bar.width; ++x)
        canvas.paint(
          bar.left + x, bar.top + y, colour_map(1 - static_cast<double>(y) / bar.height));
    draw_axis(canvas, bar.at(1, 0), bar.at(1, 1), {1, 0}, range.ticks(bar.height, 45), "");
    canvas.text(bar.at(0.5, 1) - Point(0, 12), name, {.anchor_y = 1, .size = 17});
  }

  void
  draw_title(Canvas &canvas, std::string title, const std::string &subtitle)
  {
    const TextStyle style{.size = 22};
    std::string     ending;
    while (!title.empty() &&
           (title.size() > 400 || canvas.text_width(title + ending, style) > canvas.width() - 40))
      {
        // Bytes that continue a character go with it.
        while (title.size() > 1 && (static_cast<unsigned char>(title.back()) & 0xC0U) == 0x80)
          title.pop_back();
        title.pop_back();
        ending = "…";
      }
    canvas.text({canvas.width() / 2., 30}, title + ending, style);
    canvas.text({canvas.width() / 2., 59}, subtitle, {.colour = {110, 114, 124}});
  }
} // namespace lobatto
