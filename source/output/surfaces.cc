#include <lobatto/base/progress.h>

#include <algorithm>
#include <bit>

#include "surfaces.h"

namespace lobatto::internal
{
  namespace
  {
    /// On which side of the centre the viewer stands, along each axis.
    constexpr Point viewer_side(1, -1, 1);

    /// Where the three axes point on the screen.
    Jacobian
    orientation(const unsigned int dimension)
    {
      if (dimension == 2)
        return {{Point(1, 0, 0), Point(0, -1, 0), Point(0, 0, 1)}};
      const double azimuth   = -0.98;
      const double elevation = 0.45;
      const Point  toward(std::cos(azimuth) * std::cos(elevation),
                         std::sin(azimuth) * std::cos(elevation),
                         std::sin(elevation));
      const Point  right(-std::sin(azimuth), std::cos(azimuth));
      const Point  down = cross(right, toward);
      Jacobian     result;
      for (unsigned int d = 0; d < 3; ++d)
        result.columns[d] = {right[d], down[d], toward[d]};
      return result;
    }

    /// Into how many parts to divide each direction of a cell of that many pixels, so that linear
    /// interpolation looks exact. A power of two, so that few evaluators serve all cells.
    unsigned int
    subdivisions(const SolutionCell &cell, const double pixels, const unsigned int most)
    {
      if (cell.degree <= 1 && !cell.curved && reference_cell(cell.shape).is_simplex)
        return 1;
      const double wanted = std::max(pixels / 10, std::min<double>(cell.degree, pixels / 3));
      return std::min(std::bit_ceil(static_cast<unsigned int>(std::clamp(wanted, 1., 1e3))), most);
    }

    /// The most parts along an edge, on a surface and within a solid. Simplices have no sum
    /// factorisation, and the tables of their evaluators must stay small at high degree.
    struct Limits
    {
      unsigned int surface;
      unsigned int solid;
    };

    Limits
    limits_of(const CellShape shape)
    {
      if (shape == CellShape::tetrahedron)
        return {64, 32};
      return {shape == CellShape::quadrilateral ? 512U : 128U, 64};
    }

    /// Where a cell is sampled: on a grid of itself, or of one of its faces.
    struct Patch
    {
      CellShape                   shape = CellShape::triangle;
      std::optional<unsigned int> face;
      unsigned int                parts = 1;

      auto
      operator<=>(const Patch &) const = default;

      ReferencePoints
      points() const
      {
        const ReferenceCell &cell = reference_cell(shape);
        const Rule1D         rule{.points = equispaced(parts)};
        if (shape != CellShape::tetrahedron)
          return face ? face_product(shape, *face, rule) : collapsed_product(shape, rule);
        ReferencePoints result = lattice(face ? cell.face_shape : shape, rule.points);
        for (Point &point : result.points)
          point = face ? cell.point_on_face(*face, point) : point;
        return result;
      }
    };

    /// Indices into the points of a patch. A triangle leaves the last unused.
    using Simplex = std::array<std::size_t, 4>;

    /// Divides lattice() of a triangle or tetrahedron into parts^dimension simplices. In the
    /// coordinates (x + y + z, y + z, z) these are Kuhn's: the paths that step once along each
    /// axis.
    std::vector<Simplex>
    divide_lattice(const CellShape shape, const unsigned int parts)
    {
      using Place = std::array<long, 3>;
      std::map<Place, std::size_t> indices;
      for (const Point &point : lattice(shape, equispaced(parts, 0, parts)).points)
        indices.emplace(Place{std::lround(point[0] + point[1] + point[2]),
                              std::lround(point[1] + point[2]),
                              std::lround(point[2])},
                        indices.size());

      const unsigned int          dimension = reference_cell(shape).dimension;
      std::vector<Simplex>        simplices;
      std::array<unsigned int, 3> axes = {0, 1, 2};
      for (const auto &[start, first] : indices)
        do
          {
            Simplex      simplex = {first};
            Place        place   = start;
            unsigned int steps   = 0;
            for (; steps < dimension; ++steps)
              {
                ++place[axes[steps]];
                if (!indices.contains(place))
                  break;
                simplex[steps + 1] = indices[place];
              }
            if (steps == dimension)
              simplices.push_back(simplex);
          }
        while (std::next_permutation(axes.begin(), axes.begin() + dimension));
      return simplices;
    }

    /// A patch that is ready for sampling.
    struct PreparedPatch
    {
      ReferencePoints points;
      CellEvaluator   evaluate;

      /// Listed on tetrahedra only; the other grids are products.
      std::vector<Simplex> simplices;
    };

    class SurfaceDrawer
    {
    public:
      SurfaceDrawer(const Solution &solution_, const View &view_, Raster &raster_)
        : solution(solution_)
        , view(view_)
        , raster(raster_)
        // Just off the middle, where meshes often have faces.
        , centre(view.box.lower + 0.5 * view.box.extent() - 1.37e-5 * inward())
        , centre_on_screen(view.screen(centre))
      {
        for (unsigned int d = 0; d < 3; ++d)
          beyond_plane[d] =
            viewer_side[d] * view.projection.gradient(Point(d == 0, d == 1, d == 2));
      }

      void
      draw_cell(const std::size_t index, const Samples &outline, const BoundingBox &box)
      {
        const SolutionCell cell = solution.cell(index);
        const std::array cuts = walls_through(box.widened(cell.curved ? 0.1 * box.diameter() : 0));
        const bool       is_cut = cuts[0] || cuts[1] || cuts[2];
        if (solution.dimension() == 3 && !is_cut &&
            std::ranges::count(cell.boundaries, interior_face) == std::ssize(cell.boundaries))
          return;

        BoundingBox on_screen;
        for (const Point &position : outline.positions)
          on_screen.include(view.screen(position));
        const double pixels = norm({on_screen.extent()[0], on_screen.extent()[1]});
        const Limits most   = limits_of(cell.shape);
        style               = {cell.shape, line_strength(cell, outline, {})};
        if (solution.dimension() == 2)
          return draw_grid(index, {cell.shape, {}, subdivisions(cell, pixels, most.surface)});

        style.hidden = [this](const Point &screen) { return in_octant(screen, 3); };
        for (unsigned int face = 0; face < cell.boundaries.size(); ++face)
          if (cell.boundaries[face] != interior_face)
            {
              style.line_strength = line_strength(cell, outline, face);
              draw_grid(index, {cell.shape, face, subdivisions(cell, pixels, most.surface)});
            }
        style.line_strength = line_strength(cell, outline, {});
        if (is_cut)
          draw_slices(index, {cell.shape, {}, subdivisions(cell, pixels / 1.5, most.solid)}, cuts);
      }

    private:
      Point
      inward() const
      {
        const Point extent = view.box.extent();
        return {viewer_side[0] * extent[0], viewer_side[1] * extent[1], viewer_side[2] * extent[2]};
      }

      /// Whether a point is on the viewer's side of all planes but the one given.
      bool
      in_octant(const Point &screen, const unsigned int but) const
      {
        for (unsigned int d = 0; d < 3; ++d)
          if (d != but && dot(screen - centre_on_screen, beyond_plane[d]) < 0)
            return false;
        return true;
      }

      /// For each axis, whether the wall of the octant across it meets the box.
      std::array<bool, 3>
      walls_through(const BoundingBox &box) const
      {
        std::array<bool, 3> meets = {};
        for (unsigned int d = 0; d < 3; ++d)
          {
            if (viewer_side[d] > 0 ? box.upper[d] < centre[d] : box.lower[d] > centre[d])
              return {};
            meets[d] = box.lower[d] <= centre[d] && centre[d] <= box.upper[d];
          }
        return meets;
      }

      /// Lines fade where cells are so small that they would hide the colours. A face goes by its
      /// own size, since a thin part has thin cells with large faces.
      double
      line_strength(const SolutionCell               &cell,
                    const Samples                    &outline,
                    const std::optional<unsigned int> face) const
      {
        if (!cell.outlined)
          return 0;
        Jacobian on_screen = outline.jacobians[outline.jacobians.size() / 2];
        for (Point &column : on_screen.columns)
          column = view.projection.apply(column);
        const std::vector<Point> &normals = reference_cell(cell.shape).face_normals;
        const Point               across  = face ? on_screen.gradient(normals[*face]) : Point();

        // The gradient of a reference coordinate, along the face, is one over the width.
        double thinnest = HUGE_VAL;
        for (const Point &normal : normals)
          {
            const Point slope = on_screen.gradient(normal);
            thinnest          = std::min(thinnest,
                                face ? norm(across) / norm(cross(slope, across)) : 1 / norm(slope));
          }
        return thinnest > 3 ? 0.4 * std::min((thinnest - 3) / 15, 1.) : 0;
      }

      /// Fills the samples and the vertices, and returns the simplices of the patch.
      const std::vector<Simplex> &
      sample(const std::size_t index, const Patch &patch)
      {
        auto &[points, evaluate, simplices] = patches[patch];
        if (!evaluate)
          {
            points   = patch.points();
            evaluate = solution.evaluator(patch.shape, points, Sampled::values);
            if (patch.shape == CellShape::tetrahedron)
              simplices =
                divide_lattice(patch.face ? CellShape::triangle : patch.shape, patch.parts);
          }
        evaluate(index, samples);
        vertices.resize(points.points.size());
        for (std::size_t i = 0; i < vertices.size(); ++i)
          vertices[i] = {view.screen(samples.positions[i]), points.points[i], samples.values[i]};
        return simplices;
      }

      void
      draw_grid(const std::size_t index, const Patch &patch)
      {
        const std::vector<Simplex> &triangles = sample(index, patch);
        for (const Simplex &corners : triangles)
          raster.draw(style, vertices[corners[0]], vertices[corners[1]], vertices[corners[2]]);
        if (!triangles.empty())
          return;
        const std::size_t n = patch.parts + 1;
        for (std::size_t j = 0; j < patch.parts; ++j)
          for (std::size_t i = j * n; i < j * n + patch.parts; ++i)
            {
              raster.draw(style, vertices[i], vertices[i + 1], vertices[i + n]);
              raster.draw(style, vertices[i + 1], vertices[i + n + 1], vertices[i + n]);
            }
      }

      /// The walls of the octant, by marching tetrahedra.
      void
      draw_slices(const std::size_t index, const Patch &patch, const std::array<bool, 3> &cuts)
      {
        const std::vector<Simplex> &tetrahedra = sample(index, patch);
        for (unsigned int d = 0; d < 3; ++d)
          if (cuts[d])
            {
              style.hidden = [this, d](const Point &screen) { return !in_octant(screen, d); };
              for (const Simplex &corners : tetrahedra)
                slice(corners, d);
              if (tetrahedra.empty())
                slice_cubes(patch.parts, d);
            }
      }

      void
      slice_cubes(const std::size_t parts, const unsigned int d)
      {
        const std::size_t n = parts + 1;
        for (std::size_t k = 0; k < parts; ++k)
          for (std::size_t j = 0; j < parts; ++j)
            for (std::size_t i = 0; i < parts; ++i)
              slice_cube(i + n * (j + n * k), n, d);
      }

      /// Slices one cube of a grid with n points along each direction.
      void
      slice_cube(const std::size_t first, const std::size_t n, const unsigned int d)
      {
        unsigned int below = 0;
        for (std::size_t v = 0; v < 8; ++v)
          below += samples.positions[first + v % 2 + n * (v / 2 % 2 + n * (v / 4))][d] < centre[d];
        if (below == 0 || below == 8)
          return;
        std::array<std::size_t, 3> steps = {1, n, n * n};
        do
          slice({first, first + steps[0], first + steps[0] + steps[1], first + 1 + n + n * n}, d);
        while (std::next_permutation(steps.begin(), steps.end()));
      }

      void
      slice(const Simplex &corners, const unsigned int d)
      {
        const auto height = [&](const std::size_t i) {
          return samples.positions[i][d] - centre[d];
        };

        std::array<RasterVertex, 4> cut;
        std::size_t                 count = 0;
        for (const std::size_t i : corners)
          for (const std::size_t j : corners)
            if (height(i) < 0 && height(j) >= 0)
              {
                const double        t = height(i) / (height(i) - height(j));
                const RasterVertex &a = vertices[i];
                const RasterVertex &b = vertices[j];
                cut[count++]          = {a.screen + t * (b.screen - a.screen),
                                         a.reference + t * (b.reference - a.reference),
                                         a.value + t * (b.value - a.value)};
              }
        for (std::size_t k = 2; k < count; ++k)
          raster.draw(style, cut[k - 2], cut[k - 1], cut[k]);
      }

      const Solution      &solution;
      const View          &view;
      Raster              &raster;
      Point                centre;
      Point                centre_on_screen;
      std::array<Point, 3> beyond_plane;

      std::map<Patch, PreparedPatch> patches;

      Raster::Style             style;
      Samples                   samples;
      std::vector<RasterVertex> vertices;
    };
  } // namespace

  View::View(const BoundingBox &domain,
             const unsigned int dimension,
             const int          max_width,
             const int          max_height)
    : box(domain)
    , projection(orientation(dimension))
  {
    const Point  extent  = box.extent();
    const double longest = std::ranges::max(extent);
    Point        size;
    for (unsigned int d = 0; d < dimension; ++d)
      {
        if (extent[d] < longest / 25)
          {
            to_scale              = false;
            projection.columns[d] = longest / (5 * extent[d]) * projection.columns[d];
          }
        for (unsigned int e = 0; e < 2; ++e)
          {
            size[e] += extent[d] * std::abs(projection.columns[d][e]);
            origin[e] -= extent[d] * std::min(projection.columns[d][e], 0.);
          }
      }
    const double scale = std::min(max_width / size[0], max_height / size[1]);
    for (Point &column : projection.columns)
      column = scale * column;
    origin = scale * origin;
    width  = static_cast<int>(std::ceil(scale * size[0] - 1e-6));
    height = static_cast<int>(std::ceil(scale * size[1] - 1e-6));
  }

  Point
  View::screen_at(const Point &places) const
  {
    const Point extent = box.extent();
    return origin +
           projection.apply({places[0] * extent[0], places[1] * extent[1], places[2] * extent[2]});
  }

  void
  draw_surfaces(const Solution &solution, const View &view, Raster &raster)
  {
    SurfaceDrawer drawer(solution, view, raster);
    for_each_box(
      solution, [&](const std::size_t cell, const Samples &outline, const BoundingBox &box) {
        drawer.draw_cell(cell, outline, box);
        if (cell % 1024 == 0)
          report_progress("drawing",
                          static_cast<double>(cell) / static_cast<double>(solution.n_cells()));
      });
  }
} // namespace lobatto::internal
