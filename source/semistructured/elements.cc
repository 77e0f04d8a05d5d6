#include <lobatto/base/errors.h>
#include <lobatto/mesh/triangle_maps.h>

#include "elements.h"

namespace lobatto::internal::semistructured
{
  namespace
  {
    /// The first of the two Gauss points on [0, 1].
    const double gauss_point = 0.5 - 0.5 / std::sqrt(3.);

    /// The positions of `count` nodes in steps from a first one.
    std::vector<Point>
    positions(const DistributedTriangles &mesh,
              const Patch                &patch,
              const int                   n,
              const Node                 &first,
              const Node                 &step,
              const int                   count)
    {
      std::vector<Point> reference(count);
      for (int k = 0; k < count; ++k)
        reference[k] = (1. / n) * Point(first.i + k * step.i, first.j + k * step.j);
      std::vector<Point> result(count);
      mesh.map(patch.cell, reference, result, {});
      return result;
    }

    CellInfo
    info_of(const DistributedTriangles &mesh, const Patch &patch)
    {
      return TriangleMaps(mesh, {&patch.cell, 1}).info(0);
    }
  } // namespace

  void
  Strips::for_each_batch(const DistributedTriangles  &mesh,
                         const Patch                 &patch,
                         const int                    n,
                         const int                    rows,
                         const std::function<void()> &visit)
  {
    constexpr std::size_t batch = 1024;
    const auto vertex = [&](const unsigned int v) { return mesh.vertices[patch.cell.vertices[v]]; };
    const auto row    = [&](const int j) {
      return positions(mesh, patch, n, {0, j}, {1, 0}, rows - j + 1);
    };
    curved                 = mesh.is_curved(patch.cell);
    n_rows                 = rows;
    const std::size_t room = batch + 2 * std::size_t(rows);
    spans.resize(curved ? room : 1);
    spans[0] = {(1. / n) * (vertex(1) - vertex(0)), (1. / n) * (vertex(2) - vertex(0))};

    std::vector<Point> above = curved ? row(0) : std::vector<Point>();
    for (first = 0; first < rows; first = end)
      {
        size = 0;
        centres.start_without_rule(2, info_of(mesh, patch), room);
        for (end = first; end < rows && size < batch; ++end)
          if (curved)
            {
              const std::vector<Point> below = std::exchange(above, row(end + 1));
              add_curved_strip(below, above, end);
            }
          else
            add_straight_strip(vertex(0), end);
        centres.start_without_rule(2, info_of(mesh, patch), size);
        visit();
      }
  }

  void
  Strips::add_straight_strip(const Point &origin, const int j)
  {
    for (const int downward : {0, 1})
      {
        const double third = (1 + downward) / 3.;
        const Point  start = origin + third * spans[0][0] + (j + third) * spans[0][1];
        const int    count = n_rows - j - downward;
        simd::run([count,
                   start,
                   step = spans[0][0],
                   xs   = &centres.positions[0][size],
                   ys   = &centres.positions[1][size]] {
#pragma omp simd
          for (int i = 0; i < count; ++i)
            {
              xs[i] = start[0] + i * step[0];
              ys[i] = start[1] + i * step[1];
            }
        });
        size += count;
      }
  }

  void
  Strips::add_curved_strip(const std::vector<Point> &below,
                           const std::vector<Point> &above,
                           const int                 j)
  {
    const auto add_triangle = [this](const Point &a, const Point &b, const Point &c) {
      const Point middle         = (1. / 3) * (a + b + c);
      centres.positions[0][size] = middle[0];
      centres.positions[1][size] = middle[1];
      spans[size]                = {b - a, c - a};
      if (!(area(size++) > 0))
        throw InputError("Mesh/Refinements",
                         "the straight triangle at " + format_point(middle, 2) +
                           " is inverted, since the curved cell bends so much; refine further");
    };
    for (int i = 0; i < n_rows - j; ++i)
      add_triangle(below[i], below[i + 1], above[i]);
    for (int i = 0; i < n_rows - j - 1; ++i)
      add_triangle(above[i + 1], above[i], below[i + 1]);
  }

  MappedPoints
  map_side(const DistributedTriangles &mesh,
           const Patch                &patch,
           const unsigned int          side,
           const int                   n)
  {
    const std::vector<Point> nodes =
      positions(mesh, patch, n, {0, side == 1 ? n : 0}, neighbours[along_side[side]], n + 1);
    std::vector<Point>  points;
    std::vector<Point>  normals;
    std::vector<double> weights;
    for (int k = 0; k < n; ++k)
      for (const double t : {gauss_point, 1 - gauss_point})
        {
          // Only side 0 runs counter-clockwise.
          const Point tangent = nodes[k + 1] - nodes[k];
          points.push_back((1 - t) * nodes[k] + t * nodes[k + 1]);
          normals.push_back(((side == 0 ? 1 : -1) / norm(tangent)) *
                            Point(tangent[1], -tangent[0]));
          weights.push_back(norm(tangent) / 2);
        }
    MappedPoints result;
    result.assign(2, info_of(mesh, patch), points, weights, normals);
    return result;
  }

  std::vector<std::array<double, 3>>
  interval_moments(const MappedPoints &points, const std::span<const double> values)
  {
    LOBATTO_ASSERT(values.size() == points.size());
    const double                       near = 1 - gauss_point;
    const double                       far  = gauss_point;
    std::vector<std::array<double, 3>> result(values.size() / 2);
    for (std::size_t k = 0; k < result.size(); ++k)
      {
        const double a = values[2 * k] * points.weights[2 * k];
        const double b = values[2 * k + 1] * points.weights[2 * k + 1];
        result[k]      = {
               a * near * near + b * far * far, (a + b) * near * far, a * far * far + b * near * near};
      }
    return result;
  }

  void
  correct_loads_on_sides(const DistributedTriangles &mesh,
                         const Patch                &patch,
                         const Lattice              &lattice,
                         const WeakForm             &form,
                         const double                time,
                         double                     *f)
  {
    const int                                   n = lattice.n;
    std::vector<std::pair<std::size_t, double>> shares;
    std::vector<Point>                          samples;
    const auto add = [&](const Node &node, const Point &a, const Point &b, const Point &c) {
      shares.emplace_back(lattice.index(node), std::abs(cross(b - a, c - a)[2]) / 6);
      samples.insert(samples.end(), {0.25 * (2 * a + b + c), (1. / 3) * (a + b + c)});
    };
    for (unsigned int side = 0; side < 3; ++side)
      {
        const Node       step     = neighbours[along_side[side]];
        const std::array next_row = {Node{0, 1}, Node{0, n - 1}, Node{1, 0}};
        const auto       outer = positions(mesh, patch, n, lattice.side_node(side, 0), step, n + 1);
        const auto       inner = positions(mesh, patch, n, next_row[side], step, n);
        // Each vertex belongs to the first side that has it.
        for (int k = side == base ? 1 : 0; k < (side == 0 ? n + 1 : n); ++k)
          {
            const Node node = lattice.side_node(side, k);
            if (k > 0)
              add(node, outer[k], outer[k - 1], inner[k - 1]);
            if (k > 0 && k < n)
              add(node, outer[k], inner[k - 1], inner[k]);
            if (k < n)
              add(node, outer[k], inner[k], outer[k + 1]);
          }
      }
    std::vector<double> values(samples.size());
    MappedPoints        points;
    points.assign(2, info_of(mesh, patch), samples, values, {});
    form.sample_source(points, time, values);
    for (std::size_t i = 0; i < shares.size(); ++i)
      f[shares[i].first] += shares[i].second * (values[2 * i] - values[2 * i + 1]);
  }
} // namespace lobatto::internal::semistructured
