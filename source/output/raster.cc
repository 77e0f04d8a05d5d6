#include <lobatto/base/parallel.h>

#include <algorithm>

#include "raster.h"

namespace lobatto::internal
{
  namespace
  {
    /// Samples a pixel in each direction.
    constexpr int oversampling = 2;

    /// A packed sample holds, from the top: depth (32 bits), line (8), light (8) and the place of
    /// its value in the range (16). So the largest is the nearest, and zero is empty.
    constexpr std::uint64_t undefined_place = 0xFFFF;

    /// The packed depth counts this many steps to a pixel.
    constexpr double depth_steps = 0x1p16;

    /// A surface that lies this many pixels before its neighbour on the screen is another one.
    constexpr double least_depth_jump = 3;

    /// How many pixels the first of two packed samples lies before the second.
    double
    lead_of(const std::uint64_t a, const std::uint64_t b)
    {
      return (static_cast<double>(a >> 32U) - static_cast<double>(b >> 32U)) / depth_steps;
    }

    /// Whether one of a sample's two opposite neighbours lies further before it than the slope
    /// toward the other explains.
    bool
    is_behind_an_edge(const std::uint64_t sample,
                      const std::uint64_t one,
                      const std::uint64_t other)
    {
      const auto [farther, nearer] = std::minmax(one, other);
      return lead_of(nearer, sample) > least_depth_jump + 2 * std::abs(lead_of(sample, farther));
    }

    /// An affine function of screen coordinates, measured from a triangle's first vertex.
    struct Plane
    {
      double at_origin = 0;
      double along_x   = 0;
      double along_y   = 0;

      double
      operator()(const double x, const double y) const
      {
        return at_origin + along_x * x + along_y * y;
      }
    };

    /// The samples whose centres lie between the three coordinates: the first and the last.
    std::pair<int, int>
    samples_between(const double a, const double b, const double c, const int size)
    {
      const auto [low, high] = std::minmax({a, b, c});
      return {static_cast<int>(std::ceil(std::clamp<double>(oversampling * low - 0.5, 0, size))),
              static_cast<int>(std::floor(std::clamp(oversampling * high - 0.5, -1., size - 1.)))};
    }

    /// Level surfaces, and those that face the viewer, keep the very colours of the bar.
    std::uint8_t
    lighting(const Point &normal)
    {
      constexpr Point lamp(-0.36, -0.62, 1.07);
      const double    facing = dot(normal, lamp) / std::copysign(norm(normal), normal[2]);
      return static_cast<std::uint8_t>(180 + 75 * std::clamp(facing, 0., 1.));
    }
  } // namespace

  Range
  Extremes::reduced(MPI_Comm communicator) const
  {
    return {parallel::min(range.lower, communicator), parallel::max(range.upper, communicator)};
  }

  Raster::Raster(const int width, const int height)
    : n_columns(oversampling * width)
    , n_rows(oversampling * height)
    , samples(static_cast<std::size_t>(n_columns) * n_rows)
  {
  }

  void
  Raster::draw(const Style        &style,
               const RasterVertex &a,
               const RasterVertex &b,
               const RasterVertex &c)
  {
    for (const RasterVertex *vertex : {&a, &b, &c})
      if (!style.hidden || !style.hidden(vertex->screen))
        extremes.include(vertex->value);

    const Point u      = b.screen - a.screen;
    const Point v      = c.screen - a.screen;
    const Point normal = cross(u, v);
    if (!(std::abs(normal[2]) > 1e-9))
      return;
    const auto [left, right] = samples_between(a.screen[0], b.screen[0], c.screen[0], n_columns);
    const auto [top, bottom] = samples_between(a.screen[1], b.screen[1], c.screen[1], n_rows);
    if (left > right || top > bottom)
      return;

    const auto through = [&, inverse = 1 / normal[2]](double at_a, double at_b, double at_c) {
      return Plane{at_a,
                   ((at_b - at_a) * v[1] - (at_c - at_a) * u[1]) * inverse,
                   ((at_c - at_a) * u[0] - (at_b - at_a) * v[0]) * inverse};
    };
    const Plane toward_b = through(0, 1, 0);
    const Plane toward_c = through(0, 0, 1);
    const Plane depth    = through(a.screen[2], b.screen[2], c.screen[2]);
    const Plane value    = through(a.value, b.value, c.value);

    // The distance in pixels to each face of the cell that crosses this surface.
    std::array<Plane, 6> distances;
    std::size_t          n_distances = 0;
    const ReferenceCell &cell        = reference_cell(style.shape);
    for (std::size_t face = 0; style.line_strength > 0 && face < cell.faces.size(); ++face)
      {
        const auto inside = [&](const RasterVertex &vertex) {
          return dot(cell.vertices[cell.faces[face][0]] - vertex.reference,
                     cell.face_normals[face]);
        };
        const Plane plane = through(inside(a), inside(b), inside(c));
        if (const double slope = norm({plane.along_x, plane.along_y}); slope > 1e-7)
          distances[n_distances++] = {
            plane.at_origin / slope, plane.along_x / slope, plane.along_y / slope};
      }

    const std::uint8_t light = lighting(normal);
    for (int row = top; row <= bottom; ++row)
      for (int column = left; column <= right; ++column)
        {
          const double x = (column + 0.5) / oversampling - a.screen[0];
          const double y = (row + 0.5) / oversampling - a.screen[1];
          const double s = toward_b(x, y);
          const double t = toward_c(x, y);
          if (std::min({s, t, 1 - s - t}) < -1e-7)
            continue;
          Sample      &sample = samples[static_cast<std::size_t>(row) * n_columns + column];
          const double z      = depth(x, y);
          if (z < sample.depth ||
              (style.hidden && style.hidden({a.screen[0] + x, a.screen[1] + y, z})))
            continue;
          double nearest = 1;
          for (std::size_t k = 0; k < n_distances; ++k)
            nearest = std::min(nearest, distances[k](x, y));
          const double line = style.line_strength * std::clamp(1.5 - 2 * nearest, 0., 1.);
          sample            = {
                       value(x, y), static_cast<float>(z), light, static_cast<std::uint8_t>(255 * line)};
        }
  }

  Range
  Raster::composite(MPI_Comm communicator)
  {
    const Range range = extremes.reduced(communicator);
    const Range shown = range.visible();
    packed.assign(samples.size(), 0);
    for (std::size_t i = 0; i < samples.size(); ++i)
      if (const Sample &sample = samples[i]; std::isfinite(sample.depth))
        {
          const auto depth = static_cast<std::uint64_t>(
            std::clamp(0x1p30 + depth_steps * sample.depth, 1., 0x1p31 - 1));
          const std::uint64_t place =
            std::isfinite(sample.value)
              ? static_cast<std::uint64_t>(std::clamp(shown.place(sample.value), 0., 1.) *
                                           (undefined_place - 1))
              : undefined_place;
          packed[i] = depth << 32U | std::uint64_t(sample.line) << 24U |
                      std::uint64_t(sample.light) << 16U | place;
        }
    samples = std::vector<Sample>();

    // In pieces, which bounds the buffers of the reduction.
    constexpr std::size_t piece = 1U << 18U;
    const bool            root  = parallel::rank(communicator) == 0;
    for (std::size_t first = 0; first < packed.size(); first += piece)
      MPI_Reduce(root ? MPI_IN_PLACE : &packed[first],
                 root ? &packed[first] : nullptr,
                 static_cast<int>(std::min(piece, packed.size() - first)),
                 MPI_UINT64_T,
                 MPI_MAX,
                 0,
                 communicator);
    return range;
  }

  Colour
  Raster::colour_of_sample(const int x, const int y) const
  {
    const auto at = [&](const int i, const int j) -> std::uint64_t {
      const bool inside = i >= 0 && i < n_columns && j >= 0 && j < n_rows;
      return inside ? packed[static_cast<std::size_t>(j) * n_columns + i] : 0;
    };
    std::uint64_t sample = at(x, y);
    if (sample == 0)
      {
        // Curved neighbours that are divided differently leave hairline cracks.
        const std::uint64_t neighbour =
          std::max({at(x - 1, y), at(x + 1, y), at(x, y - 1), at(x, y + 1)});
        if (neighbour == 0)
          return colours::paper;
        if (std::min(at(x - 1, y), at(x + 1, y)) == 0 && std::min(at(x, y - 1), at(x, y + 1)) == 0)
          return colours::ink;
        sample = neighbour;
      }

    // A surface behind may show through such a crack too.
    for (const auto &[dx, dy] : {std::pair(1, 0), std::pair(0, 1)})
      if (const std::uint64_t farther = std::min(at(x - dx, y - dy), at(x + dx, y + dy));
          lead_of(farther, sample) > least_depth_jump)
        sample = farther;

    // Fins and pins of one colour would merge without an outline, which is one pixel wide.
    for (const auto &[dx, dy] : {std::pair(oversampling, 0), std::pair(0, oversampling)})
      if (is_behind_an_edge(sample, at(x - dx, y - dy), at(x + dx, y + dy)))
        return {};

    const auto byte = [&](const unsigned int shift) {
      return static_cast<double>((sample >> shift) & 0xFFU) / 255;
    };
    const std::uint64_t place = sample & undefined_place;
    const Colour        colour =
      colour_map(place == undefined_place ? NAN : static_cast<double>(place) / undefined_place);
    return mix(Colour(), mix(colour, colours::paper, byte(24)), byte(16));
  }

  void
  Raster::paint(Canvas &canvas, const Rectangle &area) const
  {
    for (int y = -1; y <= area.height; ++y)
      for (int x = -1; x <= area.width; ++x)
        {
          Colour mean;
          for (int k = 0; k < oversampling * oversampling; ++k)
            mean = mix(mean,
                       colour_of_sample(oversampling * x + k % oversampling,
                                        oversampling * y + k / oversampling),
                       1. / (k + 1));
          canvas.paint(area.left + x, area.top + y, mean);
        }
  }
} // namespace lobatto::internal
