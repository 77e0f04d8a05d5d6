// Each panel is first drawn as an image of group numbers. A number is then written where its patch
// of that image is widest, which is on the face even if the face's centre is not.
#include <lobatto/numerics/bounding_box.h>
#include <lobatto/output/numbered_picture.h>
#include <lobatto/output/plot.h>

#include <algorithm>
#include <map>

namespace lobatto::internal
{
  namespace
  {
    constexpr int panel_width  = 760;
    constexpr int panel_height = 640;
    constexpr int margin       = 40;
    constexpr int title_height = 80;
    constexpr int no_number    = -1;

    int
    number_of(const Tags &tags, const unsigned int part)
    {
      for (const unsigned int group : tags.parts[part])
        if (tags.groups[group].number >= 0)
          return tags.groups[group].number;
      return 0;
    }

    /// Steps of the golden angle around a wheel of light colours keep near numbers far apart.
    Colour
    colour_of(const int number)
    {
      const auto channel = [&](const double phase) {
        return 212 + 40 * std::cos(2.39996 * number + phase);
      };
      return {channel(0), channel(2.0944), channel(4.1888)};
    }

    /// The point that is nearest to the mean of all.
    Point
    most_central(const std::vector<Point> &points)
    {
      Point mean;
      for (const Point &point : points)
        mean = mean + 1 / static_cast<double>(points.size()) * point;
      return *std::ranges::min_element(points, {}, [&](const Point &p) { return norm(p - mean); });
    }

    /// A triangle of a cell in 2D or of the boundary in 3D; or, with two equal corners, a piece of
    /// the boundary in 2D.
    struct Facet
    {
      std::array<Point, 3> corners;
      int                  region   = 0;
      int                  boundary = no_number;
    };

    /// Triangles or segments that tile a reference cell, with n of them along an edge.
    std::vector<std::array<Point, 3>>
    tiles(const CellShape shape, const int n)
    {
      const auto at  = [n](const int i, const int j) { return Point(1. * i / n, 1. * j / n); };
      const int  end = shape == CellShape::triangle ? n : 2 * n;
      std::vector<std::array<Point, 3>> list;
      for (int i = 0; i < n; ++i)
        {
          if (shape == CellShape::line)
            list.push_back({at(i, 0), at(i + 1, 0), at(i + 1, 0)});
          for (int j = 0; j < n && i + j < end && shape != CellShape::line; ++j)
            {
              list.push_back({at(i, j), at(i + 1, j), at(i, j + 1)});
              if (i + j + 1 < end)
                list.push_back({at(i + 1, j), at(i + 1, j + 1), at(i, j + 1)});
            }
        }
      return list;
    }

    std::vector<Facet>
    facets_of(const CoarseMesh &mesh)
    {
      constexpr int      curved_tiles = 4;
      std::vector<Facet> facets;
      for (std::size_t c = 0; c < mesh.cells.size(); ++c)
        {
          const CoarseMesh::Cell &cell      = mesh.cells[c];
          const ReferenceCell    &reference = reference_cell(cell.shape);
          const int               n         = cell.map ? curved_tiles : 1;
          const auto              add = [&](const std::array<Point, 3> &tile, const int boundary) {
            Facet &facet =
              facets.emplace_back(Facet{{}, number_of(mesh.regions, cell.region), boundary});
            mesh.map(c, tile, facet.corners, {});
          };
          if (mesh.dimension == 2)
            for (const std::array<Point, 3> &tile : tiles(cell.shape, n))
              add(tile, no_number);
          for (unsigned int face = 0; face < reference.faces.size(); ++face)
            if (cell.boundaries[face] != interior_face)
              for (std::array<Point, 3> tile : tiles(reference.face_shape, n))
                {
                  for (Point &point : tile)
                    point = reference.point_on_face(face, point);
                  add(tile, number_of(mesh.boundaries, cell.boundaries[face]));
                }
        }
      return facets;
    }

    class Panel
    {
    public:
      /// A parallel view of the facets from the given direction, as large as fits.
      Panel(const std::vector<Facet> &facets, const Point &toward_viewer, const bool shows_regions)
      {
        const Point toward = (1 / norm(toward_viewer)) * toward_viewer;
        const Point level  = toward[0] == 0 ? Point(1, 0) : cross({0, 0, 1}, toward);
        const Point right  = (1 / norm(level)) * level;
        axes               = {right, cross(right, toward), toward};
        BoundingBox box;
        for (const Facet &facet : facets)
          for (const Point &corner : facet.corners)
            box.include(turned(corner));
        scale  = std::min((panel_width - 2 * margin) / box.extent()[0],
                         (panel_height - 3 * margin) / box.extent()[1]);
        offset = Point(panel_width / 2., panel_height / 2.) - scale / 2 * (box.lower + box.upper);

        for (const Facet &facet : facets)
          if (facet.corners[1] != facet.corners[2])
            draw_triangle(facet, shows_regions ? facet.region : facet.boundary);
          else if (!shows_regions)
            edges[facet.boundary].push_back({screen(facet.corners[0]), screen(facet.corners[1])});
      }

      void
      paint(Canvas &canvas, const int left, const int top, const std::string &caption) const
      {
        const std::vector<int> depths = depths_within_patches();
        for (int i = 0; i < std::ssize(pixels); ++i)
          if (const Pixel &pixel = pixels[i]; pixel.is_covered())
            {
              const Colour own = pixel.number < 0 ? colours::grid : colour_of(pixel.number);
              canvas.paint(left + i % panel_width,
                           top + i / panel_width,
                           mix(colours::ink, own, depths[i] == 0 ? 0.35 : pixel.light));
            }
        const Point corner(left, top);
        for (const auto &[number, place] : places_of_numbers(depths))
          write_number(canvas, corner + place, number);
        paint_edges(canvas, corner);
        paint_axes(canvas, corner + Point(margin + 10, panel_height - margin));
        canvas.text(corner + Point(panel_width / 2., margin / 2.), caption);
      }

    private:
      struct Pixel
      {
        double depth  = -HUGE_VAL;
        double light  = 1;
        int    number = no_number;

        bool
        is_covered() const
        {
          return depth > -HUGE_VAL;
        }
      };

      Point
      turned(const Point &point) const
      {
        return {dot(axes[0], point), dot(axes[1], point), dot(axes[2], point)};
      }

      Point
      screen(const Point &point) const
      {
        return scale * turned(point) + offset;
      }

      void
      draw_triangle(const Facet &facet, const int number)
      {
        const std::array corners = {
          screen(facet.corners[0]), screen(facet.corners[1]), screen(facet.corners[2])};
        const Point       normal = cross(corners[1] - corners[0], corners[2] - corners[0]);
        const BoundingBox box    = BoundingBox::of(corners);
        for (int y = static_cast<int>(box.lower[1]); y <= box.upper[1] && normal[2] != 0; ++y)
          for (int x = static_cast<int>(box.lower[0]); x <= box.upper[0]; ++x)
            {
              const Point centre(x + 0.5, y + 0.5);
              Point       weights;
              for (std::size_t v = 0; v < 3; ++v)
                weights[v] =
                  cross(corners[(v + 1) % 3] - centre, corners[(v + 2) % 3] - centre)[2] /
                  normal[2];
              const double depth = dot(weights, {corners[0][2], corners[1][2], corners[2][2]});
              Pixel       &pixel = pixels.at(y * panel_width + x);
              if (std::ranges::min(weights) > -1e-9 && depth > pixel.depth)
                pixel = {depth, 0.7 + 0.3 * std::abs(normal[2]) / norm(normal), number};
            }
      }

      /// How many steps each pixel is from the edge of its patch.
      std::vector<int>
      depths_within_patches() const
      {
        std::vector<int> depths(pixels.size());
        const int        last   = static_cast<int>(pixels.size()) - panel_width - 2;
        const auto       beyond = [&](const int i, const int j) {
          return pixels[j].is_covered() && pixels[j].number == pixels[i].number ? depths[j] + 1 : 0;
        };
        for (int i = panel_width; i <= last; ++i)
          depths[i] = std::min(beyond(i, i - 1), beyond(i, i - panel_width));
        for (int i = last; i >= panel_width; --i)
          depths[i] = std::min({depths[i], beyond(i, i + 1), beyond(i, i + panel_width)});
        return depths;
      }

      /// Of the pixels that are deep within a patch, the one nearest to their middle.
      std::map<int, Point>
      places_of_numbers(const std::vector<int> &depths) const
      {
        constexpr double deep_share = 0.7;

        std::map<int, int> deepest;
        for (std::size_t i = 0; i < pixels.size(); ++i)
          deepest[pixels[i].number] = std::max(deepest[pixels[i].number], depths[i]);
        std::map<int, std::vector<Point>> candidates;
        for (int y = 0, i = 0; y < panel_height; ++y)
          for (int x = 0; x < panel_width; ++x, ++i)
            if (const int number = pixels[i].number;
                number >= 0 && depths[i] >= std::floor(deep_share * deepest[number]))
              candidates[number].emplace_back(x, y);
        std::map<int, Point> places;
        for (const auto &[number, points] : candidates)
          places[number] = most_central(points);
        return places;
      }

      static void
      write_number(Canvas &canvas, const Point &place, const int number)
      {
        // A light halo keeps it legible over outlines.
        const std::string text = std::to_string(number);
        for (const Point &shift : {Point(-1, -1), Point(1, -1), Point(-1, 1), Point(1, 1)})
          canvas.text(place + shift, text, {.size = 14, .colour = colours::paper});
        canvas.text(place, text, {.size = 14, .colour = {}});
      }

      void
      paint_edges(Canvas &canvas, const Point &corner) const
      {
        for (const auto &[number, pieces] : edges)
          for (const auto &[start, end] : pieces)
            canvas.line(std::array{corner + start, corner + end},
                        mix(colour_of(number), colours::ink, 0.3),
                        4);
        for (const auto &[number, pieces] : edges)
          {
            std::vector<Point> middles;
            for (const auto &[start, end] : pieces)
              middles.push_back(0.5 * (start + end));
            write_number(canvas, corner + most_central(middles), number);
          }
      }

      void
      paint_axes(Canvas &canvas, const Point &origin) const
      {
        for (unsigned int d = 0; d < 3; ++d)
          if (const Point direction(axes[0][d], axes[1][d]); norm(direction) > 0)
            {
              canvas.line(std::array{origin, origin + 24 * direction}, colours::ink, 1.5);
              canvas.text(origin + 34 * direction, std::string(1, "xyz"[d]), {.size = 13});
            }
      }

      /// Rightward, downward and toward the viewer.
      std::array<Point, 3> axes;
      double               scale = 1;
      Point                offset;
      std::vector<Pixel>   pixels = std::vector<Pixel>(std::size_t(panel_width) * panel_height);

      /// The pieces of each boundary of a 2D mesh, on the screen.
      std::map<int, std::vector<std::array<Point, 2>>> edges;
    };
  } // namespace

  std::string
  numbered_picture(const CoarseMesh &mesh, const std::string &title)
  {
    const std::vector<Facet> facets      = facets_of(mesh);
    const bool               is_flat     = mesh.dimension == 2;
    const bool               has_regions = std::ranges::any_of(
      facets, [&](const Facet &facet) { return facet.region != facets[0].region; });

    // The two views of a solid are opposite, so that every outer side shows in one of them.
    const Point       above(0.55, -0.75, 0.55);
    const std::vector views =
      is_flat ? std::vector{Point(0, 0, 1)} : std::vector{above, -1 * above};
    Canvas canvas(panel_width * static_cast<int>(views.size()),
                  title_height + panel_height * (has_regions ? 2 : 1));
    for (int row = 0; row < (has_regions ? 2 : 1); ++row)
      for (int v = 0; v < std::ssize(views); ++v)
        Panel(facets, views[v], row == 1)
          .paint(canvas,
                 v * panel_width,
                 title_height + row * panel_height,
                 std::string(row == 1 ? "Regions" : "Boundaries") + (is_flat  ? ""
                                                                     : v == 0 ? ", from above"
                                                                              : ", from below"));
    draw_title(canvas, title, "the numbers that Boundary and Region subsections may use");
    return canvas.png();
  }
} // namespace lobatto::internal
