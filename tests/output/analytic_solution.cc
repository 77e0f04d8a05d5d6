#include <lobatto/base/parallel.h>
#include <lobatto/problem/formula.h>

#include <algorithm>

#include "analytic_solution.h"

namespace lobatto::test
{
  namespace
  {
    std::array<Field, 4>
    jet(const std::string &text)
    {
      const Field field = formula(text);
      return {field, field.derivative(0), field.derivative(1), field.derivative(2)};
    }

    void
    evaluate(const std::array<Field, 4> &fields,
             const std::vector<Point>   &points,
             std::vector<double>        &values,
             std::vector<Point>         &gradients)
    {
      std::array<std::vector<double>, 3> x;
      for (const Point &point : points)
        for (unsigned int d = 0; d < 3; ++d)
          x[d].push_back(point[d]);
      values.resize(points.size());
      gradients.resize(points.size());
      for (unsigned int k = 4; k-- > 0;)
        {
          fields[k].evaluate_unchecked({{x[0].data(), x[1].data(), x[2].data()}}, values);
          for (std::size_t i = 0; k > 0 && i < points.size(); ++i)
            gradients[i][k - 1] = values[i];
        }
    }

    /// The cells that fill the unit box, each by its vertices. Tetrahedra are right-handed.
    std::vector<std::vector<Point>>
    cells_of_box(const CellShape shape)
    {
      const std::vector<Point> &vertices = reference_cell(shape).vertices;
      if (shape == CellShape::triangle)
        return {vertices, {{1, 1}, {0, 1}, {1, 0}}};
      if (shape != CellShape::tetrahedron)
        return {vertices};
      std::vector<std::vector<Point>> cells;
      std::array                      axes = {1, 2, 3};
      do
        {
          const Point         a    = vertices[axes[0]];
          const Point         b    = a + vertices[axes[1]];
          std::vector<Point> &cell = cells.emplace_back(std::vector<Point>{{}, a, b, {1, 1, 1}});
          if (dot(cross(a, b), cell[3]) < 0)
            std::swap(cell[0], cell[1]);
          // An even permutation brings other faces to the boundary.
          std::rotate(cell.begin() + 1, cell.begin() + axes[0], cell.end());
        }
      while (std::next_permutation(axes.begin(), axes.end()));
      return cells;
    }
  } // namespace

  Field
  formula(const std::string &text)
  {
    return Field(Formula(text, {.normal = true}));
  }

  AnalyticSolution::AnalyticSolution(Grid grid_, const std::string &text)
    : grid(std::move(grid_))
    , function(jet(text))
  {
    std::ranges::transform(grid.map, std::back_inserter(map), jet);

    const ReferenceCell &reference = reference_cell(grid.shape);
    const unsigned int   ranks     = parallel::size(grid.communicator);
    const unsigned int   rank      = parallel::rank(grid.communicator);
    Rule1D               corners;
    for (unsigned int i = 0; i < grid.boxes; ++i)
      corners.points.push_back(i);
    unsigned int count = 0;
    for (const Point &corner : tensor_product(std::vector(reference.dimension, corners)).points)
      for (const std::vector<Point> &in_box : cells_of_box(grid.shape))
        {
          const unsigned int owner = count++ % ranks;
          if ((owner == 1 ? 0 : owner) != rank)
            continue;
          std::vector<Point> &vertices = cells.emplace_back();
          for (const Point &vertex : in_box)
            vertices.push_back((1. / grid.boxes) * (corner + vertex));
        }
  }

  Problem
  AnalyticSolution::problem() const
  {
    auto mesh        = std::make_shared<CoarseMesh>();
    mesh->dimension  = dimension();
    mesh->regions    = {{{7, "soft"}, {9, "hard"}}, {{0}, {1}}};
    mesh->boundaries = {{{1, "left"}, {2, "right"}, {3, ""}}, {{0}, {1}, {2}, {}, {}, {}}};
    mesh->boundaries.parts.resize(std::size_t(2) * dimension());
    return {.dimension = dimension(), .mesh = mesh};
  }

  unsigned int
  AnalyticSolution::dimension() const
  {
    return reference_cell(grid.shape).dimension;
  }

  MPI_Comm
  AnalyticSolution::communicator() const
  {
    return grid.communicator;
  }

  std::size_t
  AnalyticSolution::n_cells() const
  {
    return cells.size();
  }

  SolutionCell
  AnalyticSolution::cell(const std::size_t index) const
  {
    const std::vector<Point> &vertices = cells[index];
    const auto [left, right]           = std::ranges::minmax(vertices);
    SolutionCell result{grid.shape, grid.degree, !map.empty(), left[0] + right[0] > 1};
    const auto  &faces = reference_cell(grid.shape).faces;
    for (unsigned int face = 0; face < faces.size(); ++face)
      for (unsigned int side = 0; side < 2 * dimension(); ++side)
        if (std::ranges::all_of(faces[face], [&](const unsigned int v) {
              return std::abs(vertices[v][side / 2] - side % 2) < 1e-12;
            }))
          result.boundaries[face] = side;
    return result;
  }

  CellEvaluator
  AnalyticSolution::evaluator(CellShape shape, const ReferencePoints &points, Sampled sampled) const
  {
    return
      [this, shape, sampled, references = points.points](const std::size_t c, Samples &samples) {
        std::vector<Point>    straight(references.size());
        std::vector<Jacobian> inner(references.size());
        map_straight_cell(shape, cells[c], references, straight, inner);
        samples = {straight, inner};

        std::vector<double> values;
        std::vector<Point>  gradients;
        for (unsigned int d = 0; d < dimension() && !map.empty(); ++d)
          {
            evaluate(map[d], straight, values, gradients);
            for (std::size_t i = 0; i < references.size(); ++i)
              {
                samples.positions[i][d] = values[i];
                for (unsigned int e = 0; e < dimension(); ++e)
                  samples.jacobians[i].columns[e][d] = dot(gradients[i], inner[i].columns[e]);
              }
          }
        if (sampled == Sampled::geometry)
          return;
        evaluate(function, samples.positions, samples.values, gradients);
        const double jump = grid.jump * cell(c).region;
        for (double &value : samples.values)
          value += jump;
        if (sampled == Sampled::gradients)
          samples.gradients = gradients;
      };
  }
} // namespace lobatto::test
