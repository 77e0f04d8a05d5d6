#include <lobatto/base/atomic_file.h>
#include <lobatto/base/parallel.h>
#include <lobatto/base/text.h>
#include <lobatto/output/picture.h>

#include <algorithm>
#include <bit>

#include "surfaces.h"
#include "tessellation.h"

namespace lobatto
{
  namespace
  {
    using internal::BoundingBox;
    using internal::View;

    constexpr int top_margin    = 105;
    constexpr int bottom_margin = 80;

    /// Runs on the first rank alone.
    using Painter = std::function<Canvas()>;

    void
    save(const std::filesystem::path &file, MPI_Comm communicator, const Painter &painter)
    {
      parallel::collectively(communicator, [&] {
        if (parallel::rank(communicator) == 0)
          write_file(file, painter().png());
      });
    }

    /// Room for an upright axis with its labels and name.
    int
    margin_for(const std::vector<Tick> &ticks)
    {
      std::size_t longest = 0;
      for (const Tick &tick : ticks)
        longest = std::max(longest, tick.label.size());
      return 65 + 10 * static_cast<int>(longest);
    }

    /// Ticks whose labels do not touch when they stand side by side.
    std::vector<Tick>
    level_ticks(const Range &range, const double length)
    {
      return range.ticks(length, std::max(70, margin_for(range.ticks(length, 70)) - 45));
    }

    std::string
    describe(const Range &values)
    {
      if (values.lower > values.upper)
        return "u is not finite";
      if (values.visible().lower != values.lower)
        return "u = " + format_number(values.upper + 0.);
      const double magnitude = std::max(std::abs(values.lower), std::abs(values.upper));
      const int    digits =
        4 + std::max(0, int(std::log10(magnitude / (values.upper - values.lower))));
      // What is only the noise of a solver reads as zero.
      const auto text = [&](const double value) {
        return format_number(std::abs(value) < 1e-9 * magnitude ? 0 : value, digits);
      };
      return "u from " + text(values.lower) + " to " + text(values.upper);
    }

    /// The extremes of a 1D solution within each of many narrow columns.
    class Envelope
    {
    public:
      Envelope(const Range &x_, const int n_columns)
        : x(x_)
        , columns(n_columns)
      {
      }

      void
      add(const Solution &solution)
      {
        std::map<unsigned int, internal::CellList> by_parts;
        internal::for_each_box(
          solution, [&](const std::size_t c, const Samples &, const BoundingBox &box) {
            const double width = position(box.upper[0]) - position(box.lower[0]);
            by_parts[std::bit_ceil(static_cast<unsigned int>(2 * width) + 1)].push_back(c);
          });
        for (const auto &[parts, cells] : by_parts)
          internal::for_each_batch(
            solution,
            cells,
            {CellShape::line, internal::lattice(CellShape::line, internal::equispaced(parts))},
            [&](const internal::SolutionBatch &batch) {
              for (std::size_t i = 0; i < batch.size(); ++i)
                columns[static_cast<std::size_t>(std::lround(position(batch.positions[0][i])))]
                  .include(batch.values[i]);
            });
      }

      /// Collective. Pairs of a place along x and a value, in the order to join them.
      std::vector<Point>
      curve(MPI_Comm communicator) const
      {
        std::vector<double> ends;
        for (const internal::Extremes &column : columns)
          ends.insert(ends.end(), {-column.range.lower, column.range.upper});
        parallel::max(ends, communicator);

        std::vector<Point> points;
        for (std::size_t c = 0; c < columns.size(); ++c)
          {
            const double place = static_cast<double>(c) / static_cast<double>(columns.size() - 1);
            Point        first(place, -ends[2 * c]);
            Point        second(place, ends[2 * c + 1]);
            if (!points.empty() && points.back()[1] > (first[1] + second[1]) / 2)
              std::swap(first, second);
            points.insert(points.end(), {first, second});
          }
        return points;
      }

    private:
      double
      position(const double coordinate) const
      {
        return std::clamp(x.place(coordinate), 0., 1.) * static_cast<double>(columns.size() - 1);
      }

      Range                           x;
      std::vector<internal::Extremes> columns;
    };

    Canvas
    paint_curve(std::vector<Point> curve, const Range &x, const std::string &title)
    {
      internal::Extremes values;
      for (const Point &point : curve)
        values.include(point[1]);
      const Range  tight  = values.range.visible();
      const double margin = 0.04 * (tight.upper - tight.lower);
      const Range  y      = {tight.lower - margin, tight.upper + margin};

      const auto      y_ticks = y.ticks(520, 50);
      const Rectangle area    = {margin_for(y_ticks), top_margin - 15, 900, 520};
      const auto      x_ticks = level_ticks(x, area.width);
      Canvas          canvas(area.left + area.width + 60, area.top + area.height + bottom_margin);
      for (const Tick &tick : x_ticks)
        canvas.line(std::array{area.at(tick.place, 0), area.at(tick.place, 1)}, colours::grid);
      for (const Tick &tick : y_ticks)
        canvas.line(std::array{area.at(0, tick.place), area.at(1, tick.place)}, colours::grid);
      draw_axes(canvas, area, x_ticks, y_ticks, {"x", "u"});
      for (Point &point : curve)
        point = area.at(point[0], y.place(point[1]));
      canvas.line(curve, colours::curve, 2.2);
      draw_title(canvas, title, describe(values.range));
      return canvas;
    }

    Range
    range_along(const BoundingBox &box, const unsigned int direction)
    {
      return {box.lower[direction], box.upper[direction]};
    }

    /// Along the three edges of the box that nothing hides.
    void
    draw_axes_in_space(Canvas &canvas, const Rectangle &area, const View &view)
    {
      const std::array starts = {Point(0, 0, 0), Point(1, 0, 0), Point(0, 0, 0)};
      for (unsigned int d = 0; d < 3; ++d)
        {
          const auto on_canvas = [&](const Point &places) {
            const Point screen = view.screen_at(places);
            return Point(area.left + screen[0], area.top + screen[1]);
          };
          const Point  start   = on_canvas(starts[d]);
          const Point  end     = on_canvas(starts[d] + Point(d == 0, d == 1, d == 2));
          const double length  = norm(end - start);
          const Point  outward = (d == 2 ? -1 : 1) / length * cross({0, 0, 1}, end - start);
          draw_axis(canvas,
                    start + 14 * outward,
                    end + 14 * outward,
                    outward,
                    range_along(view.box, d).ticks(length, 60),
                    std::string(1, "xyz"[d]));
        }
    }

    Canvas
    paint_field(const internal::Raster &raster,
                const View             &view,
                const Range            &values,
                const unsigned int      dimension,
                const std::string      &title)
    {
      const bool  flat    = dimension == 2;
      const auto  upright = range_along(view.box, dimension - 1).ticks(view.height, 50);
      const auto  level   = level_ticks(range_along(view.box, 0), view.width);
      const Range shown   = values.visible();

      const int       height = std::max(view.height, 260);
      const int       indent = std::max(0, (500 - view.width) / 2);
      const Rectangle area   = {margin_for(upright) + indent + (flat ? 0 : 10),
                                top_margin + (height - view.height) / 2,
                                view.width,
                                view.height};
      const int       inset  = flat ? 0 : std::max(0, (height - 500) / 2);
      const Rectangle bar = {area.left + area.width + indent + (flat ? margin_for(level) / 2 : 90),
                             top_margin + inset,
                             22,
                             height - 2 * inset};
      Canvas          canvas(bar.left + margin_for(shown.ticks(bar.height, 45)),
                    top_margin + height + bottom_margin);

      raster.paint(canvas, area);
      if (flat)
        draw_axes(canvas, area, level, upright, {"x", "y"}, 10);
      else
        draw_axes_in_space(canvas, area, view);
      draw_colour_bar(canvas, bar, shown, "u");
      draw_title(canvas,
                 title,
                 describe(values) + (flat ? "" : " on the surfaces shown; one octant is cut away") +
                   (view.to_scale ? "" : "; not to scale"));
      return canvas;
    }

    /// Large curved cells are sampled closely, or their bulges would be cut off.
    BoundingBox
    domain_of(const Solution &solution)
    {
      return internal::bounding_box(
        solution, std::clamp(internal::affordable_points(solution, 1e5) / 4 * 4, 4U, 64U));
    }
  } // namespace

  void
  write_picture(const std::filesystem::path &file,
                const Solution              &solution,
                const std::string           &title)
  {
    if (const auto tiles = internal::tessellate(solution))
      return write_picture(file, *tiles, title);

    MPI_Comm           communicator = solution.communicator();
    const unsigned int dimension    = solution.dimension();
    const BoundingBox  domain       = domain_of(solution);
    for (unsigned int d = 0; d < dimension; ++d)
      if (!(domain.extent()[d] > 0 && std::isfinite(domain.extent()[d])))
        throw std::runtime_error("cannot draw a domain without extent");

    if (dimension == 1)
      {
        Envelope envelope(range_along(domain, 0), 3601);
        parallel::collectively(communicator, [&] { envelope.add(solution); });
        const std::vector<Point> curve = envelope.curve(communicator);
        save(file, communicator, [&] { return paint_curve(curve, range_along(domain, 0), title); });
        return;
      }
    const View       view(domain, dimension, 1000, 720);
    internal::Raster raster(view.width, view.height);
    parallel::collectively(communicator, [&] { draw_surfaces(solution, view, raster); });
    const Range values = raster.composite(communicator);
    save(file, communicator, [&] { return paint_field(raster, view, values, dimension, title); });
  }
} // namespace lobatto
