#include <lobatto/base/assertions.h>

#include <algorithm>
#include <map>

#include "../cells.h"
#include "shape_functions.h"
#include "tetrahedra.h"

namespace lobatto::internal
{
  namespace
  {
    using Corners = std::array<unsigned int, 4>;

    /// A quadrilateral is flat if it is warped by less than this share of its shortest side.
    constexpr double flatness = 1e-6;

    /// Maps that differ by less than this share of the element's size are the same.
    constexpr double rounding = 1e-11;

    bool
    is_flat(const Point &a, const Point &b, const Point &c, const Point &d)
    {
      const Point  normal   = cross(c - a, d - b);
      const double shortest = std::min({norm(b - a), norm(c - b), norm(d - c), norm(a - d)});
      return std::abs(dot((a - b) + (c - d), normal)) <= flatness * shortest * norm(normal);
    }

    double
    signed_volume(const std::array<Point, 4> &p)
    {
      return dot(p[1] - p[0], cross(p[2] - p[0], p[3] - p[0]));
    }

    std::array<Point, 4>
    reference_corners(const ElementType &type, const Corners &corners)
    {
      std::array<Point, 4> points;
      std::ranges::transform(
        corners, points.begin(), [&](const unsigned int v) { return type.reference_point(v); });
      return points;
    }

    /// The nodes of a Lagrange tetrahedron within an element.
    struct NodesInElement
    {
      /// In the reference tetrahedron, and in the reference element.
      std::vector<Point> own;
      std::vector<Point> in_element;

      /// From the displacements of the element's nodes to those here; made when first needed.
      Matrix displacement;
    };

    NodesInElement &
    nodes_in_element(const ElementType &type, const Corners &corners, const int order)
    {
      thread_local std::map<std::tuple<const ElementType *, Corners, int>, NodesInElement> cache;
      NodesInElement &nodes = cache[{&type, corners, order}];
      if (!nodes.own.empty())
        return nodes;
      const ElementType &tetrahedron = element_type(CellShape::tetrahedron, order);
      for (std::size_t n = 0; n < tetrahedron.nodes.size(); ++n)
        nodes.own.push_back(tetrahedron.reference_point(n));
      nodes.in_element.resize(nodes.own.size());
      map_straight_cell(
        CellShape::tetrahedron, reference_corners(type, corners), nodes.own, nodes.in_element, {});
      return nodes;
    }

    class Splitter
    {
    public:
      Splitter(const ElementType           &element_type,
               const std::span<const Point> element_vertices,
               const std::span<const Point> node_displacements,
               const Straightenings        &straightenings)
        : type(element_type)
        , vertices(element_vertices)
        , displacements(node_displacements)
        , is_straight(displacements.empty())
      {
        for (std::size_t f = 0; f < type.faces.size(); ++f)
          if (const std::vector<unsigned int> &face = type.faces[f]; face.size() == 4)
            {
              const bool straighten =
                straightenings[f] != Straightening::never && !is_bent(face) &&
                (straightenings[f] == Straightening::even_if_warped ||
                 is_flat(
                   vertices[face[0]], vertices[face[1]], vertices[face[2]], vertices[face[3]]));
              for (unsigned int i = 0; i < 4; ++i)
                is_straightened[face[i]][face[i ^ 2U]] = straighten;
              is_straight = is_straight && straighten;
            }
      }

      std::vector<Tetrahedron>
      run() const
      {
        std::vector<Tetrahedron> tetrahedra = cones();
        double                   volume     = 0;
        for (Tetrahedron &tetrahedron : tetrahedra)
          {
            if (signed_volume(reference_corners(type, tetrahedron.vertices)) < 0)
              std::swap(tetrahedron.vertices[1], tetrahedron.vertices[2]);
            volume += signed_volume(real_corners(tetrahedron.vertices));
          }
        for (Tetrahedron &tetrahedron : tetrahedra)
          {
            if (volume < 0)
              std::swap(tetrahedron.vertices[1], tetrahedron.vertices[2]);
            if (!is_straight)
              curve(tetrahedron);
          }
        return tetrahedra;
      }

    private:
      bool
      is_bent(const std::vector<unsigned int> &face) const
      {
        const Point origin = type.reference_point(face[0]);
        const Point normal =
          cross(type.reference_point(face[1]) - origin, type.reference_point(face[2]) - origin);
        for (std::size_t n = 0; n < displacements.size(); ++n)
          if (displacements[n] != Point() &&
              std::abs(dot(type.reference_point(n) - origin, normal)) < rounding)
            return true;
        return false;
      }

      std::vector<Tetrahedron>
      cones() const
      {
        const auto place = [&](const unsigned int v) { return skew_coordinate(vertices[v]); };
        const unsigned int       apex = std::ranges::min(type.vertex_nodes, {}, place);
        std::vector<Tetrahedron> tetrahedra;
        for (const std::vector<unsigned int> &face : type.faces)
          if (std::ranges::count(face, apex) == 0)
            {
              const std::size_t n     = face.size();
              const std::size_t first = std::ranges::min_element(face, {}, place) - face.begin();
              for (std::size_t i = first + 1; i + 1 < first + n; ++i)
                tetrahedra.push_back({{apex, face[first], face[i % n], face[(i + 1) % n]}});
            }
        return tetrahedra;
      }

      std::array<Point, 4>
      real_corners(const Corners &corners) const
      {
        return {
          vertices[corners[0]], vertices[corners[1]], vertices[corners[2]], vertices[corners[3]]};
      }

      /// The map of the straight element, less its first vertex, which keeps the digits.
      Point
      multilinear(const Point &x) const
      {
        const std::array hats = vertex_functions(type, x);
        Point            sum;
        for (std::size_t v = 1; v < vertices.size(); ++v)
          sum = sum + hats[v] * (vertices[v] - vertices[0]);
        return sum;
      }

      /// How far the straight element takes each node from its place in the straight tetrahedron.
      /// On a quadrilateral, that is a quadratic bubble about the diagonal. A pyramid's own map is
      /// not smooth at the apex, so its tetrahedra take just that bubble.
      std::vector<Point>
      warp(const Corners &corners, const NodesInElement &nodes) const
      {
        const std::array reference  = reference_corners(type, corners);
        const bool       is_pyramid = type.solid == Solid::pyramid;
        std::array       straight   = real_corners(corners);
        for (Point &corner : straight)
          corner = corner - vertices[0];

        std::vector<Point> shifts(nodes.own.size());
        if (!is_pyramid)
          {
            map_straight_cell(CellShape::tetrahedron, straight, nodes.own, shifts, {});
            for (std::size_t n = 0; n < shifts.size(); ++n)
              shifts[n] = multilinear(nodes.in_element[n]) - shifts[n];
          }
        for (unsigned int b = 1; b < 4; ++b)
          for (unsigned int a = 0; a < b; ++a)
            if (is_straightened[corners[a]][corners[b]] != is_pyramid)
              {
                const Point bulge = multilinear(0.5 * (reference[a] + reference[b])) -
                                    0.5 * (straight[a] + straight[b]);
                for (std::size_t n = 0; n < shifts.size(); ++n)
                  {
                    const Point     &x      = nodes.own[n];
                    const std::array lambda = {1 - x[0] - x[1] - x[2], x[0], x[1], x[2]};
                    shifts[n] = shifts[n] + (is_pyramid ? 4 : -4) * lambda[a] * lambda[b] * bulge;
                  }
              }
        return shifts;
      }

      /// The displacements of the nodes of the Lagrange tetrahedron of that order.
      std::vector<Point>
      node_shifts(const Corners &corners, const int order) const
      {
        NodesInElement    &nodes  = nodes_in_element(type, corners, order);
        std::vector<Point> shifts = warp(corners, nodes);
        if (!displacements.empty() && nodes.displacement.rows() == 0)
          nodes.displacement = displacement_matrix(type, nodes.in_element);
        for (std::size_t j = 0; j < displacements.size(); ++j)
          if (displacements[j] != Point())
            for (std::size_t n = 0; n < shifts.size(); ++n)
              shifts[n] = shifts[n] + nodes.displacement(n, j) * displacements[j];
        return shifts;
      }

      /// On half a quadrilateral, a polynomial of degree p in each direction has degree 2 p. That
      /// order keeps the faces exactly, but is often more than it takes, as in an extruded mesh.
      void
      curve(Tetrahedron &tetrahedron) const
      {
        const int own_order = displacements.empty() ? 1 : type.order;
        const int full_order =
          std::clamp(2 * own_order, type.solid == Solid::none ? 3 : 2, max_element_order);
        const std::vector<Point> shifts    = node_shifts(tetrahedron.vertices, full_order);
        const std::array         corners   = real_corners(tetrahedron.vertices);
        const double             tolerance = rounding * BoundingBox::of(vertices).diameter();
        const auto is_small = [&](const Point &shift) { return norm(shift) < tolerance; };
        if (std::ranges::all_of(shifts, is_small))
          return;

        const auto interpolate = [&](const int order, const std::vector<Point> &at_nodes) {
          tetrahedron.order = order;
          tetrahedron.map =
            make_polynomial_map(element_type(CellShape::tetrahedron, order), corners, at_nodes);
        };
        if (const int low_order = std::max(own_order, 2); low_order < full_order)
          {
            interpolate(low_order, node_shifts(tetrahedron.vertices, low_order));
            const std::vector<Point> &points =
              nodes_in_element(type, tetrahedron.vertices, full_order).own;
            std::vector<Point> straight(points.size());
            std::vector<Point> errors(points.size());
            map_straight_cell(CellShape::tetrahedron, corners, points, straight, {});
            tetrahedron.map->evaluate(points, errors, {});
            for (std::size_t n = 0; n < points.size(); ++n)
              errors[n] = errors[n] - straight[n] - shifts[n];
            if (std::ranges::all_of(errors, is_small))
              return;
          }
        interpolate(full_order, shifts);
      }

      const ElementType     &type;
      std::span<const Point> vertices;
      std::span<const Point> displacements;

      /// Whether all the tetrahedra are straight.
      bool is_straight;

      /// For two vertices, whether they span a diagonal of a face that becomes straight triangles.
      std::array<std::array<bool, 8>, 8> is_straightened = {};
    };
  } // namespace

  std::vector<Tetrahedron>
  split_into_tetrahedra(const ElementType           &type,
                        const std::span<const Point> vertices,
                        const std::span<const Point> displacements,
                        const Straightenings        &straightenings)
  {
    LOBATTO_ASSERT(vertices.size() == type.vertex_nodes.size() && vertices.size() > 4);
    LOBATTO_ASSERT(displacements.empty() || displacements.size() == type.nodes.size());
    return Splitter(type, vertices, displacements, straightenings).run();
  }
} // namespace lobatto::internal
