#include <algorithm>
#include <utility>

#include "mending.h"

namespace lobatto::internal::cad
{
  namespace
  {
    /// A corner is flat if its Jacobian determinant is below this share of the straight cell's.
    constexpr double flat_share = 0.15;

    /// The signed volume of a straight simplex, or its area along `up`, times a constant.
    double
    signed_size(const std::vector<Point> &corners, const Point &up)
    {
      return dot(cross(corners[1] - corners[0], corners[2] - corners[0]),
                 corners.size() == 4 ? corners[3] - corners[0] : up);
    }

    Point
    mean(const std::vector<Point> &points)
    {
      Point sum;
      for (const Point &point : points)
        sum = sum + point;
      return (1. / static_cast<double>(points.size())) * sum;
    }

    class Splitter
    {
    public:
      explicit Splitter(CurvedMesh &curved_mesh)
        : mesh(curved_mesh)
        , simplex(mesh.dimension == 2 ? Family::triangle : Family::tetrahedron)
        , stars(mesh)
      {
      }

      /// Returns whether the cell was split. One of its children then has its index.
      bool
      split(const unsigned int index)
      {
        const Element cell = mesh.cells()[index];
        if ((cell.family != simplex && cell.family != Family::quadrilateral) ||
            !mesh.is_curved(cell))
          return false;
        for (unsigned int v = 0; v < n_vertices(cell.family); ++v)
          if (const std::vector<unsigned int> ends = held_edges(cell, v);
              ends.size() >= 2 && is_flat(cell, v))
            {
              const std::vector<Chord> chords = chords_across(cell, v, ends);
              if (ends.size() < mesh.dimension && !can_halve(chords[0].ends))
                continue;
              if (cell.family == simplex)
                split_simplex(cell, index, chords);
              else
                split_quadrilateral(cell, index, v);
              return true;
            }
        return false;
      }

    private:
      /// It joins the far ends of two edges at a corner, which enclose an angle of this cosine.
      struct Chord
      {
        double    cosine = 0;
        EntityKey ends;
      };

      /// The far ends of the cell's edges at that vertex that are on the model.
      std::vector<unsigned int>
      held_edges(const Element &cell, const unsigned int vertex) const
      {
        std::vector<unsigned int> ends;
        for (const LagrangeCell::Entity &edge : mesh.lagrange(cell).entities)
          if (edge.vertices.size() == 2 && std::ranges::count(edge.vertices, vertex) > 0 &&
              mesh.on_model.contains(key_of(cell, edge).value()))
            ends.push_back(edge.vertices[edge.vertices[0] == vertex ? 1 : 0]);
        return ends;
      }

      /// That across the widest angle comes first.
      std::vector<Chord>
      chords_across(const Element                   &cell,
                    const unsigned int               corner,
                    const std::vector<unsigned int> &ends) const
      {
        const LagrangeCell &type     = mesh.lagrange(cell);
        const Jacobian      jacobian = jacobian_of(mesh.nodes(cell), type.sample_gradients[corner]);
        const auto          tangent  = [&](const unsigned int end) {
          const Point direction = jacobian.apply(type.nodes[end] - type.nodes[corner]);
          return (1 / norm(direction)) * direction;
        };
        std::vector<Chord> chords;
        for (std::size_t i = 0; i < ends.size(); ++i)
          for (std::size_t j = 0; j < i; ++j)
            chords.push_back(
              {dot(tangent(ends[i]), tangent(ends[j])),
               make_key(std::array{cell.vertices[ends[i]], cell.vertices[ends[j]]})});
        std::ranges::sort(chords, {}, &Chord::cosine);
        return chords;
      }

      bool
      is_flat(const Element &cell, const unsigned int vertex) const
      {
        double typical = 0;
        for (unsigned int v = 0; v < n_vertices(cell.family); ++v)
          typical += mesh.sample_jacobians(cell, false, v, 1)[0].determinant();
        const double own = mesh.sample_jacobians(cell, true, vertex, 1)[0].determinant();
        return own / typical * n_vertices(cell.family) < flat_share;
      }

      /// Cuts it into two triangles through the corner.
      void
      split_quadrilateral(const Element &cell, const unsigned int index, const unsigned int corner)
      {
        const auto at = [&](const unsigned int step) { return cell.vertices[(corner + step) % 4]; };
        replace(index,
                {{Family::triangle, cell.tag, {at(0), at(1), at(2)}},
                 {Family::triangle, cell.tag, {at(0), at(2), at(3)}}});
      }

      bool
      can_halve(const EntityKey &edge) const
      {
        return !mesh.on_model.contains(edge) &&
               std::ranges::all_of(stars.around(edge), [&](const unsigned int c) {
                 return mesh.cells()[c].family == simplex;
               });
      }

      /// Halves the first chord that is inside the mesh. If all must stay, the new vertex goes into
      /// the middle of the cell, although that gives thinner cells.
      void
      split_simplex(const Element &cell, const unsigned int index, const std::vector<Chord> &chords)
      {
        for (const auto &[cosine, edge] : chords)
          if (can_halve(edge))
            return insert_vertex(std::span(edge).first(2), stars.around(edge));
        insert_vertex(cell.corners(), {index});
      }

      /// Puts a vertex amid the `ends`, and splits the cells that have them all.
      void
      insert_vertex(const std::span<const unsigned int> ends,
                    const std::vector<unsigned int>    &cells)
      {
        const unsigned int vertex = mesh.vertices.size();
        std::vector<Point> points;
        for (const unsigned int end : ends)
          points.push_back(mesh.vertices[end]);
        mesh.vertices.push_back(mean(points));

        std::vector<Element> star;
        for (const unsigned int c : cells)
          {
            std::vector<Element> children;
            for (const unsigned int end : ends)
              {
                Element &child                          = children.emplace_back(mesh.cells()[c]);
                *std::ranges::find(child.vertices, end) = vertex;
              }
            replace(c, children);
            star.insert(star.end(), children.begin(), children.end());
          }
        centre_vertex(vertex, star);
      }

      /// The new vertex is close to the surface. This moves it toward the middle of its cells, for
      /// as long as the smallest of them gains.
      void
      centre_vertex(const unsigned int vertex, const std::vector<Element> &star)
      {
        std::vector<Point> centres;
        centres.reserve(star.size());
        for (const Element &cell : star)
          centres.push_back(mean(mesh.corner_points(cell)));
        const std::vector<Point> first    = mesh.corner_points(star[0]);
        const Point              up       = cross(first[1] - first[0], first[2] - first[0]);
        const auto               smallest = [&] {
          double size = HUGE_VAL;
          for (const Element &cell : star)
            size = std::min(size, signed_size(mesh.corner_points(cell), up));
          return size;
        };

        constexpr int n_steps  = 8;
        Point        &position = mesh.vertices[vertex];
        const Point   step     = (1.5 / n_steps) * (mean(centres) - position);
        for (int i = 0; i < n_steps; ++i)
          {
            const double before = smallest();
            position            = position + step;
            if (!(before > 0 && smallest() > before))
              {
                position = position - step;
                return;
              }
          }
      }

      void
      replace(const unsigned int index, const std::vector<Element> &children)
      {
        stars.remove(mesh.cells()[index], index);
        mesh.cells()[index] = children[0];
        stars.add(children[0], index);
        for (const Element &child : std::span(children).subspan(1))
          {
            stars.add(child, mesh.cells().size());
            mesh.cells().push_back(child);
          }
      }

      CurvedMesh &mesh;
      Family      simplex;
      Stars       stars;
    };
  } // namespace

  void
  split_flat_corners(CurvedMesh &mesh)
  {
    // This ends, since only edges of the first mesh can be chords.
    Splitter splitter(mesh);
    for (std::size_t n_cells = 0;
         std::exchange(n_cells, mesh.cells().size()) < mesh.cells().size();)
      for (unsigned int index = 0; index < mesh.cells().size();)
        if (!splitter.split(index))
          ++index;
  }
} // namespace lobatto::internal::cad
