// Ear clipping gives some triangulation, and Lawson's edge flips make it the constrained Delaunay
// one, which has the largest smallest angle.
#include <lobatto/base/errors.h>

#include <algorithm>
#include <map>
#include <numeric>

#include "cells.h"
#include "shapes.h"

namespace lobatto::internal
{
  namespace
  {
    constexpr std::size_t max_vertices = 10000;

    using Edge = std::pair<unsigned int, unsigned int>;

    /// For each directed edge, the third vertex of the triangle on its left.
    using Apexes = std::map<Edge, unsigned int>;

    [[noreturn]] void
    refuse(const std::string &cause)
    {
      throw InputError("Mesh/Vertices", cause);
    }

    /// 1 if c lies to the left of the line from a to b, -1 to the right, and 0 on it.
    int
    turn(const Point &a, const Point &b, const Point &c)
    {
      const Point  u    = b - a;
      const Point  v    = c - a;
      const double area = cross(u, v)[2];
      if (area * area <= 1e-24 * dot(u, u) * dot(v, v))
        return 0;
      return area > 0 ? 1 : -1;
    }

    bool
    lies_on(const Point &a, const Point &b, const Point &point)
    {
      return dot(point - a, point - b) <= 0 && turn(a, b, point) == 0;
    }

    void
    check_simple(const std::vector<Point> &p)
    {
      const std::size_t n = p.size();
      for (std::size_t i = 0; i < n; ++i)
        if (p[i] == p[(i + 1) % n])
          refuse("side " + std::to_string(i + 1) + " of the polygon has no length");
      for (std::size_t i = 0; i < n; ++i)
        for (std::size_t j = 0; j < n; ++j)
          {
            if (j == i || j == (i + 1) % n)
              continue;
            const Point &a = p[i];
            const Point &b = p[(i + 1) % n];
            const Point &c = p[j];
            const Point &d = p[(j + 1) % n];
            if (lies_on(a, b, c))
              refuse("the polygon intersects itself or is degenerate: vertex " +
                     std::to_string(j + 1) + " lies on side " + std::to_string(i + 1));
            if (turn(a, b, c) * turn(a, b, d) < 0 && turn(c, d, a) * turn(c, d, b) < 0)
              refuse("the polygon intersects itself: sides " + std::to_string(i + 1) + " and " +
                     std::to_string(j + 1) + " cross; list the vertices in order around it");
          }
    }

    void
    add_triangle(Apexes &apexes, const unsigned int a, const unsigned int b, const unsigned int c)
    {
      apexes[{a, b}] = c;
      apexes[{b, c}] = a;
      apexes[{c, a}] = b;
    }

    Apexes
    clip_ears(const std::vector<Point> &p)
    {
      std::vector<unsigned int> ring(p.size());
      std::iota(ring.begin(), ring.end(), 0);
      double area = 0;
      for (std::size_t i = 2; i < p.size(); ++i)
        area += cross(p[i - 1] - p[0], p[i] - p[0])[2];
      if (area < 0)
        std::ranges::reverse(ring);

      Apexes apexes;
      for (std::size_t i = 0, misses = 0; ring.size() > 2; i = (i + 1) % ring.size())
        {
          const unsigned int a = ring[(i + ring.size() - 1) % ring.size()];
          const unsigned int b = ring[i];
          const unsigned int c = ring[(i + 1) % ring.size()];

          const auto is_covered = [&](const unsigned int v) {
            return v != a && v != b && v != c && turn(p[c], p[a], p[v]) >= 0 &&
                   turn(p[a], p[b], p[v]) >= 0 && turn(p[b], p[c], p[v]) >= 0;
          };
          if (turn(p[a], p[b], p[c]) > 0 && std::ranges::none_of(ring, is_covered))
            {
              add_triangle(apexes, a, b, c);
              ring.erase(ring.begin() + static_cast<std::ptrdiff_t>(i));
              misses = 0;
            }
          else if (++misses > ring.size())
            refuse("the polygon is degenerate: it is too thin to divide into triangles");
        }
      return apexes;
    }

    /// The angle at c of the triangle.
    double
    angle(const Point &a, const Point &b, const Point &c)
    {
      return std::atan2(norm(cross(a - c, b - c)), dot(a - c, b - c));
    }

    void
    flip_to_delaunay(Apexes &apexes, const std::vector<Point> &p)
    {
      std::vector<Edge> pending;
      for (const auto &[edge, apex] : apexes)
        pending.push_back(edge);
      while (!pending.empty())
        {
          const auto [a, b] = pending.back();
          pending.pop_back();
          if (!apexes.contains({a, b}) || !apexes.contains({b, a}))
            continue;
          const unsigned int c = apexes[{a, b}];
          const unsigned int d = apexes[{b, a}];
          if (angle(p[a], p[b], p[c]) + angle(p[a], p[b], p[d]) < std::acos(-1.) + 1e-9)
            continue;
          apexes.erase({a, b});
          apexes.erase({b, a});
          add_triangle(apexes, a, d, c);
          add_triangle(apexes, b, c, d);
          pending.insert(pending.end(), {{a, d}, {d, b}, {b, c}, {c, a}});
        }
    }
  } // namespace

  CoarseMesh
  make_polygon(std::vector<Point> vertices)
  {
    if (vertices.size() > 1 && vertices.front() == vertices.back())
      vertices.pop_back();
    if (vertices.size() < 3)
      refuse("a polygon needs at least three vertices");
    if (vertices.size() > max_vertices)
      refuse("a polygon may have at most " + std::to_string(max_vertices) + " vertices");
    check_simple(vertices);
    Apexes apexes = clip_ears(vertices);
    flip_to_delaunay(apexes, vertices);

    const std::size_t  n = vertices.size();
    std::vector<Group> sides(n);
    for (std::size_t i = 0; i < n; ++i)
      sides[i].number = static_cast<int>(i + 1);
    CoarseMesh mesh{.dimension  = 2,
                    .vertices   = std::move(vertices),
                    .regions    = no_tags(),
                    .boundaries = disjoint_tags(sides)};
    for (const auto &[edge, apex] : apexes)
      if (edge.first < std::min(edge.second, apex))
        {
          CoarseMesh::Cell &cell = mesh.cells.emplace_back();
          cell.vertices          = {edge.first, edge.second, apex};
          for (unsigned int face = 0; face < 3; ++face)
            {
              const unsigned int a = cell.vertices[face];
              const unsigned int b = cell.vertices[(face + 1) % 3];
              if (!apexes.contains({b, a}))
                cell.boundaries[face] = (a + 1) % n == b ? a : b;
            }
        }
    return mesh;
  }
} // namespace lobatto::internal
