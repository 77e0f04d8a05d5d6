#include <lobatto/output/line_plot.h>
#include <lobatto/output/plot.h>

#include <algorithm>
#include <limits>

namespace lobatto
{
  namespace
  {
    constexpr Rectangle   area           = {150, 85, 640, 480};
    constexpr int         legend_left    = area.left + area.width + 30;
    constexpr std::size_t legend_entries = 24;
    constexpr TextStyle   legend_style   = {.anchor_x = 0, .size = 13};

    /// Paul Tol's colours for colour-blind readers, and beyond them a continuous scale.
    Colour
    colour_of(const std::size_t curve, const std::size_t n_curves)
    {
      static constexpr std::array<Colour, 9> palette = {{{51, 34, 136},
                                                         {204, 102, 119},
                                                         {17, 119, 51},
                                                         {136, 204, 238},
                                                         {221, 204, 119},
                                                         {136, 34, 85},
                                                         {68, 170, 153},
                                                         {153, 153, 51},
                                                         {170, 68, 153}}};
      return n_curves <= palette.size()
               ? palette.at(curve)
               : colour_map(0.95 * static_cast<double>(curve) / static_cast<double>(n_curves - 1));
    }

    class Scale
    {
    public:
      Scale(const LinePlot &plot, const unsigned int direction)
        : logarithmic((direction == 0 ? plot.x : plot.y).logarithmic)
      {
        for (const LinePlot::Curve &curve : plot.curves)
          for (const Point &point : curve.points)
            if (const double value = transformed(point[direction]); std::isfinite(value))
              range = {std::min(range.lower, value), std::max(range.upper, value)};
        range = range.visible();
        if (logarithmic)
          range = {std::floor(range.lower), std::ceil(range.upper)};
      }

      double
      place(const double value) const
      {
        return range.place(transformed(value));
      }

      std::vector<Tick>
      ticks(const double length, const double spacing) const
      {
        if (!logarithmic)
          return range.ticks(length, spacing);
        const auto step =
          static_cast<int>(std::ceil((range.upper - range.lower) * spacing / length));
        std::vector<Tick> result;
        for (auto power = static_cast<int>(range.upper); power >= range.lower; power -= step)
          result.push_back({range.place(power), power == 0 ? "1" : "1e" + std::to_string(power)});
        return result;
      }

    private:
      double
      transformed(const double value) const
      {
        return logarithmic ? std::log10(value) : value;
      }

      bool  logarithmic;
      Range range = {std::numeric_limits<double>::infinity(),
                     -std::numeric_limits<double>::infinity()};
    };

    /// The curves that the legend names: all, or evenly chosen ones.
    std::vector<std::size_t>
    named_curves(const std::vector<LinePlot::Curve> &curves)
    {
      std::vector<std::size_t> named;
      for (std::size_t c = 0; c < curves.size(); c += 1 + (curves.size() - 1) / legend_entries)
        if (!curves[c].label.empty())
          named.push_back(c);
      return named;
    }
  } // namespace

  std::string
  LinePlot::png(const std::string &title) const
  {
    constexpr std::size_t          longest_label = 120;
    const std::vector<std::size_t> named         = named_curves(curves);
    const Canvas                   ruler(1, 1);
    double                         legend_width = 0;
    for (const std::size_t c : named)
      legend_width =
        std::max(legend_width,
                 50 + ruler.text_width(curves[c].label.substr(0, longest_label), legend_style));
    Canvas canvas(legend_left + 10 + static_cast<int>(legend_width), area.top + area.height + 75);

    const Scale             across(*this, 0);
    const Scale             up(*this, 1);
    const std::vector<Tick> x_ticks = across.ticks(area.width, 70);
    const std::vector<Tick> y_ticks = up.ticks(area.height, 40);
    for (const Tick &tick : x_ticks)
      canvas.line(std::array{area.at(tick.place, 0), area.at(tick.place, 1)}, colours::grid);
    for (const Tick &tick : y_ticks)
      canvas.line(std::array{area.at(0, tick.place), area.at(1, tick.place)}, colours::grid);
    draw_axes(canvas, area, x_ticks, y_ticks, {x.name, y.name});
    draw_title(canvas, title, subtitle);

    for (std::size_t c = 0; c < curves.size(); ++c)
      {
        std::vector<Point> pixels;
        for (const Point &point : curves[c].points)
          {
            const Point &pixel =
              pixels.emplace_back(area.at(across.place(point[0]), up.place(point[1])));
            if (markers)
              canvas.line(std::array{pixel, pixel}, colour_of(c, curves.size()), 8);
          }
        canvas.line(pixels, colour_of(c, curves.size()), 2);
      }
    Point place(legend_left, area.top + 6);
    for (const std::size_t c : named)
      {
        canvas.line(std::array{place, place + Point(24)}, colour_of(c, curves.size()), 3);
        canvas.text(place + Point(32), curves[c].label.substr(0, longest_label), legend_style);
        place[1] += 20;
      }
    return canvas.png();
  }
} // namespace lobatto
