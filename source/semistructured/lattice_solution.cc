#include <lobatto/base/parallel.h>
#include <lobatto/problem/known_integral.h>

#include <algorithm>
#include <bit>
#include <numeric>

#include "elements.h"
#include "lattice_solution.h"

namespace lobatto::internal::semistructured
{
  namespace
  {
    /// Its vertices are the corner, and one step from there along i and along j, forward in an
    /// upward triangle and backward in a downward one.
    struct Triangle
    {
      Point
      place_of(const Point &reference) const
      {
        return {corner.i + sign * reference[0], corner.j + sign * reference[1]};
      }

      Node corner;
      int  sign = 1;
    };

    /// The n² triangles of a patch fill a square, whose upper half is folded down.
    std::pair<std::size_t, Triangle>
    decode(const std::size_t index, const int n)
    {
      const int  bits = std::countr_zero(static_cast<unsigned int>(n));
      const Node node = {static_cast<int>(index & (n - 1)),
                         static_cast<int>(index >> bits & (n - 1))};
      return {index >> 2 * bits,
              node.i + node.j < n ? Triangle{node, 1} : Triangle{{n - node.i, n - node.j}, -1}};
    }

    Triangle
    containing(const Point &place, const int n)
    {
      const int j = std::clamp(static_cast<int>(place[1]), 0, n - 1);
      const int i = std::clamp(static_cast<int>(place[0]), 0, n - 1 - j);
      if (place[0] + place[1] > i + j + 1 && i + j + 1 < n)
        return {{i + 1, j + 1}, -1};
      return {{i, j}, 1};
    }

    /// Samples one component on the cells of a level with n intervals.
    class Evaluator
    {
    public:
      Evaluator(const NodalValues &values,
                const unsigned int index,
                const int          intervals,
                std::vector<Point> points,
                const Sampled      wanted)
        : nodal(values)
        , component(index)
        , n(intervals)
        , reference(std::move(points))
        , sampled(wanted)
        , places(reference.size())
      {
      }

      void
      operator()(const std::size_t index, Samples &samples)
      {
        const auto [p, cell]   = decode(index, n);
        const Patch &patch     = nodal.patches->own[p];
        const bool   is_curved = nodal.patches->mesh->is_curved(patch.cell);
        samples.positions.resize(reference.size());
        samples.jacobians.resize(reference.size());
        samples.values.resize(sampled == Sampled::geometry ? 0 : reference.size());
        samples.gradients.resize(sampled == Sampled::gradients ? reference.size() : 0);
        is_curved ? map_curved(patch, cell, samples) : map_straight(patch, cell, samples);
        if (!samples.values.empty())
          interpolate(nodal.of(p, component), cell, is_curved, samples);
      }

    private:
      void
      map_curved(const Patch &patch, const Triangle &cell, Samples &samples)
      {
        for (std::size_t q = 0; q < reference.size(); ++q)
          places[q] = (1. / n) * cell.place_of(reference[q]);
        nodal.patches->mesh->map(patch.cell, places, samples.positions, samples.jacobians);
        for (Jacobian &jacobian : samples.jacobians)
          for (unsigned int d = 0; d < 2; ++d)
            jacobian.columns[d] = (cell.sign * (1. / n)) * jacobian.columns[d];
      }

      void
      map_straight(const Patch &patch, const Triangle &cell, Samples &samples) const
      {
        const std::vector<Point> &vertices = nodal.patches->mesh->vertices;
        const Point               origin   = vertices[patch.cell.vertices[0]];
        const Point               a        = (1. / n) * (vertices[patch.cell.vertices[1]] - origin);
        const Point               b        = (1. / n) * (vertices[patch.cell.vertices[2]] - origin);
        // Number by number, since copying a point that was just computed stalls the processor.
        const double sign = cell.sign;
        for (std::size_t q = 0; q < reference.size(); ++q)
          {
            const double i       = cell.corner.i + sign * reference[q][0];
            const double j       = cell.corner.j + sign * reference[q][1];
            auto        &columns = samples.jacobians[q].columns;
#pragma GCC unroll 3
            for (unsigned int d = 0; d < 3; ++d)
              {
                samples.positions[q][d] = origin[d] + i * a[d] + j * b[d];
                columns[0][d]           = sign * a[d];
                columns[1][d]           = sign * b[d];
                columns[2][d]           = d == 2 ? 1 : 0;
              }
          }
      }

      void
      interpolate(const double   *values,
                  const Triangle &cell,
                  const bool      is_curved,
                  Samples        &samples) const
      {
        const Lattice &lattice = nodal.lattice;
        const int      ratio   = lattice.n / n;
        Triangle       fine    = cell;
        double         corner  = 0;
        double         slope_i = 0;
        double         slope_j = 0;
        double         along_x = 0;
        double         along_y = 0;
        for (std::size_t q = 0; q < reference.size(); ++q)
          {
            // A point on the cell's boundary belongs to a fine triangle within the cell.
            if (ratio > 1)
              fine = containing(
                ratio * cell.place_of((1 - 3e-7) * reference[q] + Point(1e-7, 1e-7)), lattice.n);
            const bool is_new = q == 0 || ratio > 1;
            if (is_new)
              {
                corner = values[lattice.index(fine.corner)];
                slope_i =
                  fine.sign * (values[lattice.index(fine.corner + Node{fine.sign, 0})] - corner);
                slope_j =
                  fine.sign * (values[lattice.index(fine.corner + Node{0, fine.sign})] - corner);
              }
            const double scale  = cell.sign * ratio;
            const Node   offset = ratio * cell.corner + -1 * fine.corner;
            samples.values[q]   = corner + slope_i * (offset.i + scale * reference[q][0]) +
                                slope_j * (offset.j + scale * reference[q][1]);
            if (sampled != Sampled::gradients)
              continue;
            if (is_new || is_curved)
              {
                const auto &[a, b, c] = samples.jacobians[q].columns;
                const double factor   = scale / (a[0] * b[1] - a[1] * b[0]);
                along_x               = factor * (slope_i * b[1] - slope_j * a[1]);
                along_y               = factor * (slope_j * a[0] - slope_i * b[0]);
              }
            samples.gradients[q][0] = along_x;
            samples.gradients[q][1] = along_y;
            samples.gradients[q][2] = 0;
          }
      }

      const NodalValues &nodal;
      unsigned int       component;
      int                n;
      std::vector<Point> reference;
      Sampled            sampled;
      std::vector<Point> places;
    };

    class IntegratedSolution : public LatticeSolution, public KnownIntegral
    {
    public:
      using LatticeSolution::LatticeSolution;

      double
      integral() const override
      {
        return nodal->integrals[component];
      }
    };

    double
    integral_on(const DistributedTriangles &mesh,
                const Patch                &patch,
                const Lattice              &lattice,
                const double               *u)
    {
      Strips strips;
      double sum = 0;
      if (mesh.is_curved(patch.cell))
        {
          strips.for_each_batch(mesh, patch, lattice.n, lattice.n, [&] {
            strips.for_each_triangle([&](const std::size_t t, const auto &...nodes) {
              sum += strips.area(t) / 3 * (u[lattice.index(nodes)] + ...);
            });
          });
          return sum;
        }
      // Six triangles meet at an inner node, three on a side, and one at a vertex.
      for (int j = 0; j <= lattice.n; ++j)
        for (const int parity : {0, 1})
          {
            const double *row = u + lattice.index({parity, j});
            sum += 6 * std::reduce(row, row + lattice.row_length(parity, j));
          }
      for (unsigned int side = 0; side < 3; ++side)
        {
          sum -= 5 * u[lattice.index(lattice.vertex_node(side))];
          for (int place = 1; place < lattice.n; ++place)
            sum -= 3 * u[lattice.index(lattice.side_node(side, place))];
        }
      strips.for_each_batch(mesh, patch, lattice.n, 1, [&] { sum *= strips.area(0) / 3; });
      return sum;
    }
  } // namespace

  void
  NodalValues::add_to(const std::size_t  patch,
                      const unsigned int component,
                      const unsigned int turns,
                      const double       factor,
                      double            *sum) const
  {
    const double      *from    = of(patch, component);
    const unsigned int further = (patches->own[patch].turns + 3 - turns) % 3;
    if (further == 0)
      {
#pragma omp simd
        for (std::size_t k = 0; k < lattice.size; ++k)
          sum[k] += factor * from[k];
        return;
      }
    for (int j = 0; j <= lattice.n; ++j)
      for (int i = 0, rest = lattice.n - j; rest >= 0; ++i, --rest)
        sum[lattice.index({i, j})] +=
          factor * from[lattice.index(further == 1 ? Node{j, rest} : Node{rest, i})];
  }

  void
  NodalValues::integrate()
  {
    integrals.assign(patches->m, 0);
    for (std::size_t p = 0; p < patches->own.size(); ++p)
      for (unsigned int k = 0; k < patches->m; ++k)
        integrals[k] += integral_on(*patches->mesh, patches->own[p], lattice, of(p, k));
    parallel::sum(integrals, patches->communicator);
  }

  std::shared_ptr<const Solution>
  make_solution(const std::shared_ptr<const NodalValues> &values,
                const int                                 intervals,
                const std::optional<int>                  file_intervals,
                const unsigned int                        component)
  {
    if (values->integrals.empty())
      return std::make_shared<LatticeSolution>(values, intervals, file_intervals, component);
    return std::make_shared<IntegratedSolution>(values, intervals, file_intervals, component);
  }

  SolutionCell
  LatticeSolution::cell(const std::size_t index) const
  {
    const auto [p, triangle]                 = decode(index, n);
    const DistributedTriangles       &mesh   = *nodal->patches->mesh;
    const DistributedTriangles::Cell &coarse = nodal->patches->own[p].cell;
    // All cells of a coarser level meet the fine triangles alike, so only many points a cell make
    // quadrature accurate. Files want the vertices alone.
    const unsigned int degree = n < nodal->lattice.n && n_for_files ? 10 : 1;
    SolutionCell result{CellShape::triangle, degree, mesh.is_curved(coarse), mesh.region(coarse)};
    const Node  &corner      = triangle.corner;
    const std::array on_side = {corner.j == 0, corner.i + corner.j == n - 1, corner.i == 0};
    for (unsigned int face = 0; face < 3; ++face)
      if (triangle.sign > 0 && on_side[face])
        result.boundaries[face] = coarse.boundaries[face];
    return result;
  }

  CellEvaluator
  LatticeSolution::evaluator(CellShape /*shape*/,
                             const ReferencePoints &points,
                             const Sampled          sampled) const
  {
    return Evaluator(*nodal, component, n, points.points, sampled);
  }

  std::vector<std::shared_ptr<const Solution>>
  LatticeSolution::further_components() const
  {
    std::vector<std::shared_ptr<const Solution>> others;
    for (unsigned int k = 1; k < nodal->patches->m && component == 0; ++k)
      others.push_back(make_solution(nodal, n, n_for_files, k));
    return others;
  }

  std::shared_ptr<const Solution>
  LatticeSolution::for_files() const
  {
    return n_for_files
             ? std::make_shared<LatticeSolution>(nodal, *n_for_files, std::nullopt, component)
             : nullptr;
  }
} // namespace lobatto::internal::semistructured
