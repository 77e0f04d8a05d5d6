#include <lobatto/base/errors.h>
#include <lobatto/mesh/locate.h>
#include <lobatto/mesh/split.h>

#include <algorithm>
#include <map>

#include "refinement.h"

namespace lobatto::internal::hps
{
  namespace
  {
    constexpr unsigned int none = Edges::none;

    /// A vertex of a child, with its place in the parent's reference cell.
    struct Node
    {
      unsigned int vertex = none;
      Point        reference;
    };

    /// A parent, seen counter-clockwise: side k runs from corner k to corner k + 1.
    class Parent
    {
    public:
      Parent(const CoarseMesh &coarse, const unsigned int number, Refined &refined)
        : mesh(coarse)
        , index(number)
        , cell(coarse.cells[number])
        , result(refined)
      {
      }

      unsigned int
      size() const
      {
        return n_sides(cell);
      }

      Node
      corner(const unsigned int k) const
      {
        const unsigned int v = size() == 3 ? k % 3 : std::array{0U, 1U, 3U, 2U}[k % 4];
        return {cell.vertices[v], reference_cell(cell.shape).vertices[v]};
      }

      /// Its number among the sides of the square.
      unsigned int
      side(const unsigned int k) const
      {
        return size() == 3 ? 2 - k % 3 : std::array{2U, 1U, 3U, 0U}[k % 4];
      }

      /// How far a reference point is from the line of side k, and positive inside.
      double
      height(const unsigned int k, const Point &point) const
      {
        const Point start = corner(k).reference;
        return cross(corner(k + 1).reference - start, point - start)[2];
      }

      /// Adds the vertex unless it has a number already.
      Node
      node(const Point &reference, unsigned int &vertex)
      {
        if (vertex == none)
          {
            vertex = result.mesh.vertices.size();
            mesh.map(index, {&reference, 1}, {&result.mesh.vertices.emplace_back(), 1}, {});
          }
        return {vertex, reference};
      }

      Node
      inner_node(const Point &reference)
      {
        unsigned int vertex = none;
        return node(reference, vertex);
      }

      /// From its nodes, counter-clockwise.
      void
      add_child(std::vector<Node> nodes)
      {
        if (nodes.size() == 4)
          std::swap(nodes[2], nodes[3]);
        CoarseMesh::Cell     child{.shape =
                                 nodes.size() == 3 ? CellShape::triangle : CellShape::quadrilateral,
                                   .region = cell.region};
        std::array<Point, 4> references;
        for (std::size_t v = 0; v < nodes.size(); ++v)
          {
            child.vertices[v] = nodes[v].vertex;
            references[v]     = nodes[v].reference;
          }
        const auto &faces = reference_cell(child.shape).faces;
        for (unsigned int k = 0; k < size(); ++k)
          for (std::size_t f = 0; f < faces.size() && boundary_of(cell, side(k)) != interior_face;
               ++f)
            if (height(k, references[faces[f][0]]) + height(k, references[faces[f][1]]) < 1e-12)
              child.boundaries[f] = boundary_of(cell, side(k));
        if (cell.map)
          child.map = std::make_shared<SubCellMap>(cell.map, child.shape, references);
        add(std::move(child));
      }

      void
      keep()
      {
        add(cell);
      }

    private:
      void
      add(CoarseMesh::Cell child)
      {
        result.mesh.cells.push_back(std::move(child));
        result.parents.push_back(index);
      }

      const CoarseMesh       &mesh;
      unsigned int            index;
      const CoarseMesh::Cell &cell;
      Refined                &result;
    };

    Refined
    without_cells(const CoarseMesh &mesh)
    {
      return {{mesh.dimension, mesh.vertices, {}, mesh.regions, mesh.boundaries}, {}};
    }

    /// The corners and the midpoints of the sides, starting at a halved side that follows a whole
    /// one if there is any.
    using Ring = std::array<Node, 4>;

    void
    split_triangle(Parent &parent, const Ring &c, const Ring &m, const unsigned int count)
    {
      if (count == 1)
        {
          parent.add_child({c[0], m[0], c[2]});
          parent.add_child({m[0], c[1], c[2]});
          return;
        }
      parent.add_child({m[0], c[1], m[1]});
      if (count == 2)
        return parent.add_child({c[0], m[0], m[1], c[2]});
      parent.add_child({c[0], m[0], m[2]});
      parent.add_child({m[2], m[1], c[2]});
      parent.add_child({m[1], m[2], m[0]});
    }

    void
    split_quadrilateral(Parent &parent, const Ring &c, const Ring &m, const unsigned int count)
    {
      if (count == 1)
        {
          parent.add_child({c[0], m[0], c[3]});
          parent.add_child({m[0], c[1], c[2]});
          parent.add_child({c[2], c[3], m[0]});
          return;
        }
      if (m[1].vertex == none)
        {
          parent.add_child({c[0], m[0], m[2], c[3]});
          parent.add_child({m[0], c[1], c[2], m[2]});
          return;
        }
      const Node centre = parent.inner_node({0.5, 0.5});
      parent.add_child({m[0], c[1], m[1], centre});
      if (count == 2)
        {
          parent.add_child({c[0], m[0], centre, c[3]});
          parent.add_child({centre, m[1], c[2], c[3]});
          return;
        }
      parent.add_child({c[0], m[0], centre, m[3]});
      parent.add_child({m[3], centre, m[2], c[3]});
      parent.add_child({centre, m[1], c[2], m[2]});
    }

    void
    close_marks(const Edges &edges, std::vector<bool> &marked)
    {
      for (bool changed = true; changed;)
        {
          changed = false;
          for (const Edges::Twins &twins : edges.twins)
            if (marked[twins.edges[0]] != marked[twins.edges[1]])
              marked[twins.edges[0]] = marked[twins.edges[1]] = true;
          for (const std::array<unsigned int, 4> &own : edges.of_cell)
            if (own[3] != none &&
                std::ranges::count_if(own, [&](const unsigned int e) { return marked[e]; }) == 3)
              {
                for (const unsigned int edge : own)
                  marked[edge] = true;
                changed = true;
              }
        }
    }

    /// A point as a mean of vertices with these weights, all positive.
    using Weights = std::map<unsigned int, double>;

    /// Returns the weights of the vertex, edge or cell that holds the point.
    Weights
    weights_of(const CoarseMesh::Cell &cell, Point point)
    {
      constexpr double near = 1e-6;
      for (double &t : point)
        t = t < near ? 0 : t > 1 - near ? 1 : t;
      const double                r = point[0];
      const double                s = point[1];
      const std::array<double, 4> all =
        is_triangle(cell) ? std::array{1 - r - s < near ? 0 : 1 - r - s, r, s, 0.}
                          : std::array{(1 - r) * (1 - s), r * (1 - s), (1 - r) * s, r * s};
      Weights weights;
      for (unsigned int v = 0; v < 4; ++v)
        if (all[v] > 0)
          weights[cell.vertices[v]] = all[v] / (all[0] + all[1] + all[2] + all[3]);
      return weights;
    }

    /// The point, and those that periodic sides join to it.
    std::vector<Weights>
    with_images(const Weights &point, const Edges &edges)
    {
      std::vector<Weights> points = {point};
      for (std::size_t i = 0; i < points.size(); ++i)
        for (const Edges::Twins &twins : edges.twins)
          for (unsigned int k = 0; k < 2; ++k)
            {
              Weights image;
              for (unsigned int end = 0; end < 2; ++end)
                if (points[i].contains(twins.vertices[k][end]))
                  image[twins.vertices[1 - k][end]] = points[i].at(twins.vertices[k][end]);
              if (image.size() == point.size() && std::ranges::count(points, image) == 0)
                points.push_back(image);
            }
      return points;
    }

    /// Halves the cells at the point, and moves its weights to their new vertices.
    CoarseMesh
    shrink_about(const CoarseMesh &mesh, Weights &weights)
    {
      Refined                              result = without_cells(mesh);
      std::map<unsigned int, unsigned int> moved;
      for (unsigned int c = 0; c < mesh.cells.size(); ++c)
        {
          Parent      parent(mesh, c, result);
          Point       point;
          std::size_t shared = 0;
          for (unsigned int k = 0; k < parent.size(); ++k)
            if (const auto weight = weights.find(parent.corner(k).vertex); weight != weights.end())
              {
                point = point + weight->second * parent.corner(k).reference;
                ++shared;
              }
          if (shared < weights.size())
            {
              parent.keep();
              continue;
            }
          if (!can_be_halved(mesh, mesh.cells[c]))
            throw InputError(
              "Mesh/Point refinements",
              "the cells would be too small for double precision to tell their vertices apart");

          const auto holds = [&](const unsigned int k) { return parent.height(k, point) < 1e-13; };
          std::vector<Node> inner;
          for (unsigned int k = 0; k < parent.size(); ++k)
            {
              const Node  corner  = parent.corner(k);
              const Point halfway = 0.5 * (corner.reference + point);
              const int   sides   = int(holds(k)) + int(holds(k + parent.size() - 1));
              inner.push_back(
                sides == 2 ? corner
                : sides == 0 && weights.size() <= 2
                  ? parent.inner_node(halfway)
                  : parent.node(halfway, moved.try_emplace(corner.vertex, none).first->second));
            }
          parent.add_child(inner);
          for (unsigned int k = 0; k < parent.size(); ++k)
            if (!holds(k))
              parent.add_child(
                {parent.corner(k), parent.corner(k + 1), inner[(k + 1) % parent.size()], inner[k]});
        }
      Weights next;
      for (const auto &[vertex, weight] : weights)
        next[weights.size() == 1 ? vertex : moved.at(vertex)] = weight;
      weights = next;
      return std::move(result.mesh);
    }
  } // namespace

  Refined
  split_edges(const CoarseMesh &mesh, const Edges &edges, std::vector<bool> marked)
  {
    close_marks(edges, marked);
    Refined                   result = without_cells(mesh);
    std::vector<unsigned int> midpoints(marked.size(), none);
    for (unsigned int c = 0; c < mesh.cells.size(); ++c)
      {
        Parent             parent(mesh, c, result);
        const unsigned int n = parent.size();
        const auto   edge  = [&](const unsigned int k) { return edges.of_cell[c][parent.side(k)]; };
        unsigned int first = 0;
        unsigned int count = 0;
        for (unsigned int k = 0; k < n; ++k)
          {
            count += marked[edge(k)] ? 1 : 0;
            first = marked[edge(k)] && !marked[edge(k + n - 1)] ? k : first;
          }
        Ring corners;
        Ring middles;
        for (unsigned int k = 0; k < n; ++k)
          {
            corners[k] = parent.corner(first + k);
            if (marked[edge(first + k)])
              middles[k] =
                parent.node(0.5 * (corners[k].reference + parent.corner(first + k + 1).reference),
                            midpoints[edge(first + k)]);
          }
        if (count == 0)
          parent.keep();
        else if (n == 3)
          split_triangle(parent, corners, middles, count);
        else
          split_quadrilateral(parent, corners, middles, count);
      }
    return result;
  }

  CoarseMesh
  refine(const CoarseMesh                     &coarse,
         const Domain                         &domain,
         const std::vector<BoundaryCondition> &conditions)
  {
    CoarseMesh mesh = coarse;
    for (unsigned int level = 0; level < domain.refinements; ++level)
      {
        const Edges edges(mesh);
        mesh = split_edges(mesh, edges, std::vector<bool>(edges.cells.size(), true)).mesh;
      }
    for (std::size_t i = 0; i < domain.refine_at_points.size() && domain.point_refinements > 0; ++i)
      {
        const Point                   &point  = domain.refine_at_points[i];
        const std::optional<CellPoint> holder = locate(mesh, point);
        if (!holder)
          throw InputError("Mesh/Refine at points",
                           "the point " + format_point(point, 2) + " is outside the domain");
        std::vector<Weights> images = with_images(
          weights_of(mesh.cells[holder->cell], holder->reference), Edges(mesh, conditions));
        for (unsigned int level = 0; level < domain.point_refinements; ++level)
          for (Weights &weights : images)
            mesh = shrink_about(mesh, weights);
      }
    return mesh;
  }

  bool
  can_be_halved(const CoarseMesh &mesh, const CoarseMesh::Cell &cell)
  {
    return side_lengths(mesh, cell).first > std::max(1e-12 * norm(centre_of(mesh, cell)), 1e-40);
  }
} // namespace lobatto::internal::hps
