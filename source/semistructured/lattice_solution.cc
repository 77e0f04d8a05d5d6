#include <lobatto/problem/known_integral.h>

#include <algorithm>
#include <bit>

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

    /// For each face of a cell on a level with n intervals, its boundary part or `interior_face`.
    std::array<unsigned int, 3>
    boundaries_of(const Patch &patch, const Triangle &cell, const int n)
    {
      const Node      &corner  = cell.corner;
      const std::array on_side = {corner.j == 0, corner.i + corner.j == n - 1, corner.i == 0};
      std::array       parts   = patch.cell.boundaries;
      for (unsigned int face = 0; face < 3; ++face)
        parts[face] = cell.sign > 0 && on_side[face] ? parts[face] : interior_face;
      return parts;
    }

    /// Samples one component on the cells of a level with n intervals.
    class Evaluator
    {
    public:
      Evaluator(const NodalValues &values,
                const unsigned int index,
                const int          intervals,
                const bool         straighten,
                const bool         polygonal,
                std::vector<Point> points,
                const Sampled      wanted)
        : nodal(values)
        , mesh(*values.patches->mesh)
        , component(index)
        , n(intervals)
        , straightens(straighten)
        , is_polygonal(polygonal)
        , reference(std::move(points))
        , sampled(wanted)
        , places(reference.size())
      {
      }

      void
      operator()(const std::size_t index, Samples &samples)
      {
        const auto [p, cell] = decode(index, n);
        const Patch &patch   = nodal.patches->own[p];
        samples.positions.resize(reference.size());
        samples.jacobians.resize(reference.size());
        samples.values.resize(sampled == Sampled::geometry ? 0 : reference.size());
        samples.gradients.resize(sampled == Sampled::gradients ? reference.size() : 0);
        if (!mesh.is_curved(patch.cell))
          {
            const auto &[a, b, c] = patch.cell.vertices;
            map_straight(
              {mesh.vertices[a], mesh.vertices[b], mesh.vertices[c]}, 1. / n, cell, samples);
          }
        else
          {
            map_vertices(patch, cell, n);
            if (is_polygonal)
              map_straight(images, 1, {}, samples);
            else if (straightens)
              map_straightened(patch, cell, samples);
            else
              map_curved(patch, cell, samples);
          }
        interpolate(p, cell, samples);
      }

    private:
      /// Fills `images`.
      void
      map_vertices(const Patch &patch, const Triangle &cell, const int intervals)
      {
        const double step = 1. / intervals;
        mesh.map(patch.cell,
                 std::array{step * cell.place_of({0, 0}),
                            step * cell.place_of({1, 0}),
                            step * cell.place_of({0, 1})},
                 images,
                 {});
      }

      void
      map_curved(const Patch &patch, const Triangle &cell, Samples &samples)
      {
        for (std::size_t q = 0; q < reference.size(); ++q)
          places[q] = (1. / n) * cell.place_of(reference[q]);
        mesh.map(patch.cell, places, samples.positions, samples.jacobians);
        for (Jacobian &jacobian : samples.jacobians)
          for (unsigned int d = 0; d < 2; ++d)
            jacobian.columns[d] = (cell.sign * (1. / n)) * jacobian.columns[d];
      }

      /// Joins the images of the vertices by straight sides, and on the boundary by parabolas.
      void
      map_straightened(const Patch &patch, const Triangle &cell, Samples &samples) const
      {
        map_straight(images, 1, {}, samples);
        const std::array parts = boundaries_of(patch, cell, n);
        if (std::ranges::count(parts, interior_face) == 3)
          return;

        const auto place = [&](const double i, const double j) {
          return (1. / n) * cell.place_of({i, j});
        };
        std::array<Point, 3> middles;
        mesh.map(
          patch.cell, std::array{place(0.5, 0), place(0.5, 0.5), place(0, 0.5)}, middles, {});
        constexpr std::array slopes = {Point(-1, -1), Point(1, 0), Point(0, 1)};
        for (unsigned int a = 0; a < 3; ++a)
          for (std::size_t q = 0; q < reference.size() && parts[a] != interior_face; ++q)
            {
              const unsigned int b     = (a + 1) % 3;
              const Point        bulge = 4 * middles[a] - 2 * (images[a] + images[b]);
              const Point        hats(
                1 - reference[q][0] - reference[q][1], reference[q][0], reference[q][1]);
              samples.positions[q] = samples.positions[q] + hats[a] * hats[b] * bulge;
              auto &columns        = samples.jacobians[q].columns;
              for (unsigned int d = 0; d < 2; ++d)
                columns[d] = columns[d] + (hats[a] * slopes[b][d] + hats[b] * slopes[a][d]) * bulge;
            }
      }

      /// For a cell of the lattice whose steps are that share of the triangle's sides.
      void
      map_straight(const std::array<Point, 3> &vertices,
                   const double                step,
                   const Triangle             &cell,
                   Samples                    &samples) const
      {
        const Point origin = vertices[0];
        const Point a      = step * (vertices[1] - origin);
        const Point b      = step * (vertices[2] - origin);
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

      /// The solution on a fine triangle: its value at the corner, and its gradient.
      struct Plane
      {
        double value   = 0;
        double along_x = 0;
        double along_y = 0;
      };

      /// Given the triangle's sides from its corner, in real space.
      Plane
      plane_on(const double *values, const Triangle &fine, const Point &a, const Point &b) const
      {
        const Lattice &lattice = nodal.lattice;
        const double   corner  = values[lattice.index(fine.corner)];
        const double   rise_a  = values[lattice.index(fine.corner + Node{fine.sign, 0})] - corner;
        const double   rise_b  = values[lattice.index(fine.corner + Node{0, fine.sign})] - corner;
        const double   inverse = 1 / (a[0] * b[1] - a[1] * b[0]);
        return {corner,
                inverse * (rise_a * b[1] - rise_b * a[1]),
                inverse * (rise_b * a[0] - rise_a * b[0])};
      }

      /// The solution is linear in real space, also where a curved cell reaches past its triangle.
      void
      interpolate(const std::size_t p, const Triangle &cell, Samples &samples)
      {
        const Patch &patch     = nodal.patches->own[p];
        const bool   is_curved = mesh.is_curved(patch.cell);
        const int    ratio     = nodal.lattice.n / n;
        Triangle     fine      = cell;
        Plane        plane;
        for (std::size_t q = 0; q < samples.values.size(); ++q)
          {
            const auto &[a, b, c] = samples.jacobians[q].columns;
            // A point on the cell's boundary belongs to a fine triangle within the cell.
            if (ratio > 1)
              fine =
                containing(ratio * cell.place_of((1 - 3e-7) * reference[q] + Point(1e-7, 1e-7)),
                           nodal.lattice.n);
            if (ratio > 1 && is_curved)
              map_vertices(patch, fine, nodal.lattice.n);
            if (q == 0 || ratio > 1)
              {
                const double  step   = 1. * fine.sign * cell.sign / ratio;
                const double *values = nodal.of(p, component);
                plane                = is_curved
                                         ? plane_on(values, fine, images[1] - images[0], images[2] - images[0])
                                         : plane_on(values, fine, step * a, step * b);
              }
            // From the triangle's corner. Tiny straight cells would lose it in a difference.
            const Node   offset = fine.corner + -ratio * cell.corner;
            const double shrink = 1. * cell.sign / ratio;
            const Point  way    = is_curved ? samples.positions[q] - images[0]
                                            : (reference[q][0] - shrink * offset.i) * a +
                                            (reference[q][1] - shrink * offset.j) * b;
            samples.values[q]   = plane.value + plane.along_x * way[0] + plane.along_y * way[1];
            if (sampled == Sampled::gradients)
              samples.gradients[q] = {plane.along_x, plane.along_y};
          }
      }

      const NodalValues          &nodal;
      const DistributedTriangles &mesh;
      unsigned int                component;
      int                         n;
      bool                        straightens;
      bool                        is_polygonal;
      std::vector<Point>          reference;
      Sampled                     sampled;
      std::vector<Point>          places;

      /// The real positions of the vertices of a triangle on a curved patch.
      std::array<Point, 3> images;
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
  } // namespace

  std::shared_ptr<LatticeSolution>
  make_solution(const std::shared_ptr<const NodalValues> &values,
                const int                                 intervals,
                const std::optional<int>                  file_intervals,
                const unsigned int                        component)
  {
    if (values->integrals.empty())
      return std::make_shared<LatticeSolution>(values, intervals, file_intervals, component);
    return std::make_shared<IntegratedSolution>(values, intervals, file_intervals, component);
  }

  // All cells of a coarser level meet the fine triangles alike, so only many points a cell make
  // quadrature accurate. Files want the vertices alone.
  unsigned int
  LatticeSolution::degree() const
  {
    return n < nodal->lattice.n && n_for_files ? 10 : 1;
  }

  // A curved map costs more than all else at a point. From here on, parabolas miss the area of a
  // circle by less than a billionth.
  bool
  LatticeSolution::straightens() const
  {
    return n >= 64 && degree() == 1;
  }

  SolutionCell
  LatticeSolution::cell(const std::size_t index) const
  {
    const auto [p, triangle]          = decode(index, n);
    const DistributedTriangles &mesh  = *nodal->patches->mesh;
    const Patch                &patch = nodal->patches->own[p];
    const auto [a, b, c]              = boundaries_of(patch, triangle, n);
    const bool is_inside = a == interior_face && b == interior_face && c == interior_face;
    return {CellShape::triangle,
            degree(),
            mesh.is_curved(patch.cell) && !is_polygonal && !(is_inside && straightens()),
            mesh.region(patch.cell),
            {a, b, c, interior_face, interior_face, interior_face}};
  }

  CellEvaluator
  LatticeSolution::evaluator(CellShape /*shape*/,
                             const ReferencePoints &points,
                             const Sampled          sampled) const
  {
    return Evaluator(*nodal, component, n, straightens(), is_polygonal, points.points, sampled);
  }

  std::vector<std::shared_ptr<const Solution>>
  LatticeSolution::further_components() const
  {
    std::vector<std::shared_ptr<const Solution>> others;
    for (unsigned int k = 1; k < nodal->patches->m && component == 0; ++k)
      {
        const std::shared_ptr<LatticeSolution> other = make_solution(nodal, n, n_for_files, k);
        if (k < balances.size())
          other->balances = {balances[k]};
        others.push_back(other);
      }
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
