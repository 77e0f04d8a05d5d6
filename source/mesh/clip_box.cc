// Quadrature on a box that is cut into convex polytopes, first along the kinks of a level set and
// then along its zeros, by the algorithm of Sutherland and Hodgman.
#include <lobatto/numerics/quadrature.h>

#include <algorithm>

#include "level_set.h"

namespace lobatto::internal
{
  namespace
  {
    /// A polygon, or in two dimensions a segment.
    struct Facet
    {
      std::vector<Point> corners;

      /// The level set that it lies on, if any.
      const LevelSet *surface = nullptr;
    };

    using Polytope = std::vector<Facet>;
    using Cutter   = std::function<double(const Point &)>;

    Point
    centre_of(const std::vector<Point> &points)
    {
      Point sum;
      for (const Point &point : points)
        sum = sum + (point - points[0]);
      return points[0] + (1. / static_cast<double>(points.size())) * sum;
    }

    Polytope
    to_polytope(const CutBox &box)
    {
      const std::vector<unsigned int> directions = box.directions();
      const ReferenceCell            &cube       = reference_cell(hypercube(directions.size()));
      Polytope                        polytope;
      for (std::vector<unsigned int> face : cube.faces)
        {
          if (face.size() == 4)
            std::swap(face[2], face[3]);
          Facet &facet = polytope.emplace_back();
          for (const unsigned int vertex : face)
            {
              Point &corner = facet.corners.emplace_back(box.lower);
              for (std::size_t j = 0; j < directions.size(); ++j)
                if (cube.vertices[vertex][j] > 0)
                  corner[directions[j]] = box.upper[directions[j]];
            }
        }
      return polytope;
    }

    /// Sorts the corners of a flat convex polygon around its centre.
    void
    put_in_order(std::vector<Point> &corners)
    {
      const Point centre = centre_of(corners);
      const Point first =
        std::ranges::max(corners, {}, [&](const Point &x) { return norm(x - centre); }) - centre;
      const Point second =
        std::ranges::max(
          corners, {}, [&](const Point &x) { return norm(cross(first, x - centre)); }) -
        centre;
      const Point across = cross(cross(first, second), first);
      std::ranges::sort(corners, {}, [&](const Point &x) {
        return std::atan2(dot(x - centre, across) / std::max(dot(second, across), 1e-300),
                          dot(x - centre, first) / dot(first, first));
      });
    }

    /// The parts of a facet on the negative and the positive side. Adds the points between to
    /// `cap`.
    std::array<Facet, 2>
    split(const Facet &facet, const Cutter &cutter, std::vector<Point> &cap)
    {
      std::array<Facet, 2> sides = {Facet{.surface = facet.surface},
                                    Facet{.surface = facet.surface}};
      const std::size_t    n     = facet.corners.size();
      for (std::size_t i = 0; i < n; ++i)
        {
          const Point &corner = facet.corners[i];
          const double value  = cutter(corner);
          if (value <= 0)
            sides[0].corners.push_back(corner);
          if (value >= 0)
            sides[1].corners.push_back(corner);
          if (value == 0)
            cap.push_back(corner);

          // The two facets of an edge must find the very same point on it.
          const auto [a, b] = std::minmax(corner, facet.corners[(i + 1) % n]);
          if (const double at_a = cutter(a), at_b = cutter(b);
              (n > 2 || i == 0) && std::min(at_a, at_b) < 0 && std::max(at_a, at_b) > 0)
            {
              cap.push_back(a + at_a / (at_a - at_b) * (b - a));
              sides[0].corners.push_back(cap.back());
              sides[1].corners.push_back(cap.back());
            }
        }
      return sides;
    }

    class Clipper
    {
    public:
      Clipper(const CutBox &box, const unsigned int degree, const bool must_be_exact)
        : exact(must_be_exact)
        , diameter(norm(box.upper - box.lower))
        , dimension(box.directions().size())
        , on_facet(cell_quadrature(dimension == 3 ? CellShape::triangle : CellShape::line, degree))
        , on_simplex(
            cell_quadrature(dimension == 3 ? CellShape::tetrahedron : CellShape::triangle, degree))
      {
      }

      /// The pieces where the level set is negative, and those where it is positive.
      std::array<std::vector<Polytope>, 2>
      cut(std::vector<Polytope> pieces, const LevelSet &level_set)
      {
        for (const Field &kink : level_set.switches)
          {
            auto sides = cut(
              pieces, [&](const Point &x) { return kink(level_set.moved(x)); }, nullptr);
            pieces = std::move(sides[0]);
            pieces.insert(pieces.end(), sides[1].begin(), sides[1].end());
          }
        return cut(
          pieces, [&](const Point &x) { return level_set.value(x); }, &level_set);
      }

      void
      add_volume(const Polytope &piece, PointRule &rule) const
      {
        const Point apex = piece[0].corners[0];
        for (const Facet &facet : piece)
          if (std::ranges::count(facet.corners, apex) == 0)
            for_each_simplex(facet, [&](const Point &corner, Jacobian edges) {
              edges.columns[dimension - 1] = apex - corner;
              add(on_simplex,
                  corner,
                  edges,
                  dimension == 3 ? std::abs(edges.determinant())
                                 : norm(cross(edges.columns[0], edges.columns[1])),
                  rule);
            });
      }

      void
      add_surface(const Polytope &piece, const LevelSet *level_set, PointRule &rule) const
      {
        for (const Facet &facet : piece)
          if (level_set != nullptr && facet.surface == level_set)
            for_each_simplex(facet, [&](const Point &corner, const Jacobian &edges) {
              const Point normal =
                cross(edges.columns[0], dimension == 3 ? edges.columns[1] : Point(0, 0, 1));
              const double side = dot(normal, level_set->gradient(centre_of(facet.corners)));
              add(on_facet, corner, edges, norm(normal), rule);
              rule.normals.resize(rule.points.size(),
                                  std::copysign(1 / norm(normal), side) * normal);
            });
      }

      /// Whether a level set had to be linear on a piece, and was not.
      bool failed = false;

    private:
      /// @param values Those of the level set at the corners of a piece.
      void
      check(const LevelSet                &level_set,
            const std::map<Point, double> &values,
            const double                   least,
            const double                   most)
      {
        if (!exact && (least >= 0 || most <= 0))
          return;
        std::vector<Point> points;
        points.reserve(values.size() + 1);
        for (const auto &[corner, value] : values)
          points.push_back(corner);
        points.push_back(centre_of(points));
        if (!exact)
          return level_set.require_continuity(points, most - least, diameter);
        const double middle = level_set.value(points.back());
        const Point  slope  = level_set.gradient(points.back());
        for (const auto &[corner, value] : values)
          failed = failed || std::abs(value - middle - dot(slope, corner - points.back())) >
                               1e-6 * diameter * norm(slope);
      }

      std::array<std::vector<Polytope>, 2>
      cut(const std::vector<Polytope> &pieces, const Cutter &cutter, const LevelSet *surface)
      {
        std::array<std::vector<Polytope>, 2> sides;
        for (const Polytope &piece : pieces)
          {
            std::map<Point, double> values;
            for (const Facet &facet : piece)
              for (const Point &corner : facet.corners)
                if (!values.contains(corner))
                  values[corner] = cutter(corner);
            double least = HUGE_VAL;
            double most  = -HUGE_VAL;
            for (const auto &[corner, value] : values)
              {
                least = std::min(least, value);
                most  = std::max(most, value);
              }
            if (surface != nullptr)
              check(*surface, values, least, most);
            if (least >= 0 || most <= 0)
              {
                sides[least >= 0 ? 1 : 0].push_back(piece);
                continue;
              }

            std::array<Polytope, 2> halves;
            Facet                   cap{.surface = surface};
            for (const Facet &facet : piece)
              {
                const auto parts = split(
                  facet, [&](const Point &x) { return values.at(x); }, cap.corners);
                for (std::size_t side = 0; side < 2; ++side)
                  if (parts[side].corners.size() >= dimension)
                    halves[side].push_back(parts[side]);
              }
            std::ranges::sort(cap.corners);
            cap.corners.erase(std::unique(cap.corners.begin(), cap.corners.end()),
                              cap.corners.end());
            if (cap.corners.size() > 3)
              put_in_order(cap.corners);
            for (std::size_t side = 0; side < 2; ++side)
              {
                if (cap.corners.size() >= dimension)
                  halves[side].push_back(cap);
                sides[side].push_back(halves[side]);
              }
          }
        return sides;
      }

      /// Calls `visit(corner, edges from it)` for the triangles of a polygon, or for the segment.
      template <typename Visit>
      void
      for_each_simplex(const Facet &facet, const Visit &visit) const
      {
        const std::vector<Point> &x = facet.corners;
        if (dimension == 2)
          return visit(x[0], Jacobian{{x[1] - x[0], Point(), Point()}});
        for (std::size_t i = 2; i < x.size(); ++i)
          visit(x[0], Jacobian{{x[i - 1] - x[0], x[i] - x[0], Point()}});
      }

      static void
      add(const ReferencePoints &simplex,
          const Point           &corner,
          const Jacobian        &edges,
          const double           scale,
          PointRule             &rule)
      {
        for (std::size_t q = 0; scale > 0 && q < simplex.points.size(); ++q)
          {
            rule.points.push_back(corner + edges.apply(simplex.points[q]));
            rule.weights.push_back(scale * simplex.weights[q]);
          }
      }

      bool            exact;
      double          diameter;
      std::size_t     dimension;
      ReferencePoints on_facet;
      ReferencePoints on_simplex;
    };
  } // namespace

  bool
  add_clipped_box(const CutBox      &box,
                  const LevelSet    *domain,
                  const LevelSet    *interface,
                  const unsigned int phase,
                  const unsigned int degree,
                  const bool         exact,
                  CutQuadrature     &rules)
  {
    Clipper                              clipper(box, degree, exact);
    std::array<std::vector<Polytope>, 2> phases;
    phases[phase] = {to_polytope(box)};
    if (domain != nullptr)
      phases[phase] = clipper.cut(phases[phase], *domain)[0];
    if (interface != nullptr)
      phases = clipper.cut(phases[phase], *interface);
    if (clipper.failed)
      return false;
    for (std::size_t side = 0; side < 2; ++side)
      for (const Polytope &piece : phases[side])
        {
          clipper.add_volume(piece, rules.volumes[side]);
          clipper.add_surface(piece, domain, rules.boundaries[side]);
          if (side == 0)
            clipper.add_surface(piece, interface, rules.interface);
        }
    return true;
  }
} // namespace lobatto::internal
