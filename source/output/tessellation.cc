#include <lobatto/base/parallel.h>
#include <lobatto/grid/solution_sampling.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include "tessellation.h"

namespace lobatto::internal
{
  namespace
  {
    /// In the reference coordinates of the cut cell.
    struct Vertex
    {
      Point reference;
      bool  on_surface = false;
    };

    /// A whole cell of the solution if it has no vertices.
    struct Tile
    {
      std::size_t         parent = 0;
      std::vector<Vertex> vertices;
    };

    /// A cut cell's distance function in its reference coordinates.
    class Shape
    {
    public:
      Shape(const Solution &solution, const std::size_t index)
        : cut(*solution.cell(index).cut)
        , dimension(solution.dimension())
      {
        Samples corner;
        solution.evaluator(hypercube(dimension), {{Point()}}, Sampled::geometry)(index, corner);
        origin   = corner.positions[0];
        jacobian = corner.jacobians[0];
      }

      double
      operator()(const Point &reference) const
      {
        return cut.distance(origin + jacobian.apply(reference));
      }

      /// The point of the surface between one within and one without.
      Point
      crossing(Point within, Point without) const
      {
        double at_within  = (*this)(within);
        double at_without = (*this)(without);
        Point  middle;
        for (unsigned int step = 0; step < 60; ++step)
          {
            const double t     = step % 3 == 2 ? 0.5 : at_within / (at_within - at_without);
            middle             = within + t * (without - within);
            const double value = (*this)(middle);
            if (std::abs(value) < 1e-11 * norm(jacobian.columns[0]))
              break;
            (value < 0 ? within : without)       = middle;
            (value < 0 ? at_within : at_without) = value;
          }
        return middle;
      }

      /// The step from a point to the surface; none if it is longer than the limit, as at a corner.
      Point
      step_to_surface(const Point &start, const double limit) const
      {
        constexpr double delta = 1e-6;
        double           value = (*this)(start);
        Point            slope;
        for (unsigned int k = 0; k < dimension; ++k)
          slope[k] = ((*this)(start + delta * Point(k == 0, k == 1, k == 2)) - value) / delta;
        Point step;
        for (unsigned int i = 0; i < 3 && norm(step) <= limit && norm(slope) > 0; ++i)
          {
            step  = step - value / dot(slope, slope) * slope;
            value = norm(step) <= limit && i < 2 ? (*this)(start + step) : 0;
          }
        return norm(step) <= limit ? step : Point();
      }

      const CutCell &cut;
      unsigned int   dimension;
      Point          origin;
      Jacobian       jacobian;
    };

    class Tiler
    {
    public:
      Tiler(const Solution &solution, const std::size_t index, std::vector<Tile> &all_tiles)
        : shape(solution, index)
        , dimension(solution.dimension())
        , parent(index)
        , tiles(all_tiles)
      {
      }

      /// On a grid over the part's own box, so that a small part is not missed.
      void
      run(const unsigned int divisions)
      {
        BoundingBox box;
        for (const CutRule *rule : {&shape.cut.volume, &shape.cut.interface})
          for (const Point &point : rule->points.points)
            box.include(point);
        for (const CutRule &rule : shape.cut.boundaries)
          for (const Point &point : rule.points.points)
            box.include(point);
        std::vector<Rule1D> axes;
        for (unsigned int k = 0; k < dimension; ++k)
          {
            const double margin = 0.3 * box.extent()[k];
            if (margin < 1e-9)
              return;
            axes.push_back({equispaced(divisions,
                                       std::max(box.lower[k] - margin, 0.),
                                       std::min(box.upper[k] + margin, 1.))});
          }
        grid = tensor_product(axes).points;
        within.resize(grid.size());
        std::transform(
          grid.begin(), grid.end(), within.begin(), [&](const Point &x) { return shape(x) < 0; });

        const std::size_t n = divisions + 1;
        for (std::size_t i = 0; i < grid.size(); ++i)
          if (std::max({i % n, i / n % n, i / n / n}) < divisions)
            add_cube(i, n);
      }

    private:
      void
      add_cube(const std::size_t first, const std::size_t n)
      {
        Tile cube{parent};
        for (std::size_t v = 0; v < 1U << dimension; ++v)
          if (const std::size_t i = first + v % 2 + n * (v / 2 % 2 + n * (v / 4)); within[i])
            cube.vertices.push_back({grid[i]});
        if (cube.vertices.size() == 1U << dimension)
          return tiles.push_back(cube);
        std::array<std::size_t, 3> steps = {1, n, n * n};
        do
          {
            std::array<std::vector<Point>, 2> sides;
            for (std::size_t k = 0, i = first; k <= dimension; i += steps[k++ % 3])
              sides[within[i] ? 0 : 1].push_back(grid[i]);
            add_clipped_simplex(sides[0], sides[1]);
          }
        while (std::next_permutation(steps.begin(), steps.begin() + dimension));
      }

      /// What is left of a simplex is the product of two: of the vertices within, and of each such
      /// vertex with its crossings. The monotone paths through that table triangulate it.
      void
      add_clipped_simplex(const std::vector<Point> &in, const std::vector<Point> &out)
      {
        if (in.empty())
          return;
        std::vector<std::vector<Vertex>> table;
        for (const Point &vertex : in)
          {
            table.push_back({{vertex}});
            for (const Point &other : out)
              table.back().push_back({shape.crossing(vertex, other), true});
          }
        std::vector<int> across(dimension);
        std::fill_n(across.rbegin(), out.size(), 1);
        do
          {
            Tile        tile{parent, {table[0][0]}};
            std::size_t row    = 0;
            std::size_t column = 0;
            for (const int step : across)
              {
                ++(step == 1 ? column : row);
                tile.vertices.push_back(table[row][column]);
              }
            add_simplex(std::move(tile));
          }
        while (std::next_permutation(across.begin(), across.end()));
      }

      void
      add_simplex(Tile tile)
      {
        Jacobian edges;
        for (unsigned int k = 0; k < dimension; ++k)
          edges.columns[k] = tile.vertices[k + 1].reference - tile.vertices[0].reference;
        if (edges.determinant() < 0)
          std::swap(tile.vertices[0], tile.vertices[1]);
        if (edges.determinant() != 0)
          tiles.push_back(std::move(tile));
      }

      Shape              shape;
      unsigned int       dimension;
      std::size_t        parent;
      std::vector<Tile> &tiles;
      std::vector<Point> grid;
      std::vector<bool>  within;
    };

    class Tessellation : public Solution
    {
    public:
      Tessellation(const Solution &its_solution, const double n_cut_cells)
        : solution(its_solution)
      {
        const double       affordable = std::pow(8e3 / n_cut_cells, 1. / dimension());
        const unsigned int divisions =
          std::clamp(static_cast<unsigned int>(affordable), dimension() == 2 ? 2U : 1U, 8U);
        for (std::size_t c = 0; c < solution.n_cells(); ++c)
          if (solution.cell(c).cut == nullptr)
            tiles.push_back({c});
          else
            Tiler(solution, c, tiles).run(divisions);
      }

      unsigned int
      dimension() const override
      {
        return solution.dimension();
      }

      MPI_Comm
      communicator() const override
      {
        return solution.communicator();
      }

      std::size_t
      n_cells() const override
      {
        return tiles.size();
      }

      SolutionCell
      cell(const std::size_t index) const override
      {
        const Tile  &tile   = tiles[index];
        SolutionCell result = solution.cell(tile.parent);
        if (tile.vertices.empty())
          return result;
        const CutCell &cut = *std::exchange(result.cut, nullptr);
        result.outlined    = false;
        result.degree      = dimension() == 2 ? std::clamp(result.degree, 2U, 3U) : 2;
        if (tile.vertices.size() == dimension() + 1)
          result.shape = dimension() == 2 ? CellShape::triangle : CellShape::tetrahedron;
        const auto &faces = reference_cell(result.shape).faces;
        for (std::size_t face = 0; face < faces.size(); ++face)
          for (const CutRule &rule : cut.boundaries)
            if (std::ranges::all_of(faces[face], [&](const unsigned int v) {
                  const Vertex &vertex = tile.vertices[v];
                  return rule.face == interior_face
                           ? vertex.on_surface
                           : vertex.reference[rule.face / 2] == rule.face % 2;
                }))
              result.boundaries[face] = rule.boundary;
        return result;
      }

      CellEvaluator
      evaluator(const CellShape        shape,
                const ReferencePoints &points,
                const Sampled          sampled) const override
      {
        const CellShape cube = hypercube(dimension());
        return
          [=, this, whole = shape == cube ? solution.evaluator(cube, points, sampled) : nullptr](
            const std::size_t index, Samples &samples) {
            const Tile &tile = tiles[index];
            if (tile.vertices.empty())
              return whole(tile.parent, samples);
            std::vector<Point> corners;
            for (const Vertex &vertex : tile.vertices)
              corners.push_back(vertex.reference);
            ReferencePoints       in_parent{points.points};
            std::vector<Jacobian> straight(points.points.size());
            map_straight_cell(shape, corners, points.points, in_parent.points, straight);
            if (shape != cube)
              bend(tile, points.points, in_parent.points);
            solution.evaluator(cube, in_parent, sampled)(tile.parent, samples);
            for (std::size_t q = 0; q < straight.size(); ++q)
              {
                for (Point &column : straight[q].columns)
                  column = samples.jacobians[q].apply(column);
                samples.jacobians[q] = straight[q];
              }
          };
      }

    private:
      /// Moves each point as its projection on to the surface's side of the simplex must move.
      void
      bend(const Tile &tile, const std::vector<Point> &points, std::vector<Point> &in_parent) const
      {
        if (std::ranges::count(tile.vertices, true, &Vertex::on_surface) < 2)
          return;
        const Shape shape(solution, tile.parent);
        for (std::size_t q = 0; q < points.size(); ++q)
          {
            const Point     &x           = points[q];
            const std::array barycentric = {1 - x[0] - x[1] - x[2], x[0], x[1], x[2]};
            double           share       = 0;
            Point            foot;
            for (std::size_t v = 0; v < tile.vertices.size(); ++v)
              if (tile.vertices[v].on_surface)
                {
                  share += barycentric[v];
                  foot = foot + barycentric[v] * tile.vertices[v].reference;
                }
            if (share < 1e-9)
              continue;
            foot           = (1 / share) * foot;
            double nearest = HUGE_VAL;
            for (const Vertex &vertex : tile.vertices)
              nearest =
                vertex.on_surface ? std::min(nearest, norm(vertex.reference - foot)) : nearest;
            if (nearest > 1e-9)
              in_parent[q] =
                in_parent[q] + share * share * shape.step_to_surface(foot, 0.5 * nearest);
          }
      }

      const Solution   &solution;
      std::vector<Tile> tiles;
    };
  } // namespace

  std::unique_ptr<Solution>
  tessellate(const Solution &solution)
  {
    double count = 0;
    for (std::size_t c = 0; c < solution.n_cells(); ++c)
      count += solution.cell(c).cut != nullptr ? 1 : 0;
    count = parallel::sum(count, solution.communicator());
    std::unique_ptr<Solution> tiles;
    if (count > 0)
      parallel::collectively(solution.communicator(),
                             [&] { tiles = std::make_unique<Tessellation>(solution, count); });
    return tiles;
  }
} // namespace lobatto::internal
