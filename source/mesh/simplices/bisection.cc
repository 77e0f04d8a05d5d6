// Longest-edge bisection (Rivara, Int. J. Numer. Meth. Eng. 40, 1997). An edge is split in all its
// cells at once, and only when it is the longest of each, so the mesh stays conforming and well
// shaped. An edge on a periodic side is split together with its images.
#include <lobatto/base/errors.h>
#include <lobatto/mesh/locate.h>

#include <algorithm>

#include "steps.h"

namespace lobatto::internal::simplices
{
  namespace
  {
    using Edge = std::array<unsigned int, 2>;

    /// A point toward which the mesh is refined, as the barycentric weight of each vertex of the
    /// cell, face, edge or vertex that it lies in.
    using Target = std::map<unsigned int, double>;

    /// A point that is typed with a few decimals means the vertex, edge or face to which it comes
    /// closer than this share of a coarse cell.
    constexpr double typing_error = 1e-4;

    /// Edges whose lengths differ by less than this factor count as equally long.
    constexpr double clearly_longer = 1 + 1e-9;

    /// The chords of a curved cell's halves are up to this much longer than half its own.
    constexpr double chord_slack = 1.01;

    /// Double precision does not tell apart vertices that are closer than this, for their size.
    constexpr double least_distance = 1e-13;

    Target
    find_target(const SimplexMesh &mesh, const Domain &domain, const Point &point)
    {
      const unsigned int             dimension = mesh.dimension();
      const std::optional<CellPoint> found     = locate(*mesh.coarse, point);
      if (!found)
        throw InputError("Mesh/Refine at points",
                         "the point " + format_point(point, dimension) +
                           " lies outside the domain");
      Target target;
      double depth = -HUGE_VAL;
      for (const Simplex &cell : mesh.cells)
        if (cell.coarse_cell == found->cell)
          {
            const Point x = edge_vectors(cell.corners, dimension)
                              .apply_inverse(found->reference - cell.corners[0]);
            const std::array weights = {1 - x[0] - x[1] - x[2], x[0], x[1], x[2]};
            if (const double least = std::ranges::min(std::span(weights).first(dimension + 1));
                least > depth)
              {
                depth = least;
                target.clear();
                for (unsigned int v = 0; v <= dimension; ++v)
                  target[cell.vertices[v]] = weights[v];
              }
          }
      const double negligible =
        std::min(0.1, std::ldexp(typing_error, static_cast<int>(domain.refinements)));
      std::erase_if(target, [=](const auto &entry) { return entry.second < negligible; });
      return target;
    }

    /// The places of an edge's ends among some vertices, if both are there.
    std::optional<Edge>
    places_of(const Edge &edge, const std::span<const unsigned int> vertices)
    {
      Edge places = {};
      for (unsigned int end = 0; end < 2; ++end)
        places[end] = std::ranges::find(vertices, edge[end]) - vertices.begin();
      return std::ranges::max(places) < vertices.size() ? std::optional(places) : std::nullopt;
    }

    /// The half in which the midpoint of an edge takes the place of one end.
    Child
    half_without(const unsigned int end, const Edge &places)
    {
      Child child        = {{{0, 0}, {1, 1}, {2, 2}, {3, 3}}};
      child[places[end]] = places;
      return child;
    }

    class Bisector
    {
    public:
      Bisector(SimplexMesh &mesh_, std::vector<FacePair> &pairs_, std::vector<Target> targets_)
        : mesh(mesh_)
        , pairs(pairs_)
        , targets(std::move(targets_))
        , midpoints(mesh)
        , cells_at(mesh.points.size())
      {
        for (unsigned int cell = 0; cell < mesh.cells.size(); ++cell)
          {
            attach(cell);
            first_diameters.push_back(length(longest_edge(cell)));
          }
      }

      /// Refines until the cells at each target have that fraction of their ancestors' diameter.
      void
      refine(const double fraction)
      {
        for (const Target &target : targets)
          while (const std::optional<unsigned int> cell = find_large_cell(target, fraction))
            {
              const Edge edge = longest_edge(*cell);
              if (length(edge) < least_distance * norm(mesh.points[edge[0]]) ||
                  fraction < least_distance)
                throw InputError(
                  "Mesh/Point refinements",
                  "the cells would be too small for double precision to tell their vertices apart");
              split(end_of_path(edge));
            }
      }

    private:
      std::span<const unsigned int>
      vertices_of(const unsigned int cell) const
      {
        return std::span(mesh.cells[cell].vertices).first(mesh.dimension() + 1);
      }

      void
      attach(const unsigned int cell)
      {
        cells_at.resize(mesh.points.size());
        for (const unsigned int vertex : vertices_of(cell))
          cells_at[vertex].push_back(cell);
      }

      double
      length(const Edge &edge) const
      {
        return norm(mesh.points[edge[0]] - mesh.points[edge[1]]);
      }

      Edge
      longest_edge(const unsigned int cell) const
      {
        const std::span vertices = vertices_of(cell);
        Edge            longest  = {vertices[0], vertices[1]};
        for (unsigned int v = 2; v < vertices.size(); ++v)
          for (unsigned int w = 0; w < v; ++w)
            if (length({vertices[w], vertices[v]}) > clearly_longer * length(longest))
              longest = {vertices[w], vertices[v]};
        return longest;
      }

      std::optional<unsigned int>
      find_large_cell(const Target &target, const double fraction) const
      {
        for (const unsigned int cell : cells_at[target.begin()->first])
          if (length(longest_edge(cell)) > chord_slack * fraction * first_diameters[cell] &&
              std::ranges::all_of(target, [&](const auto &entry) {
                return std::ranges::count(vertices_of(cell), entry.first) > 0;
              }))
            return cell;
        return {};
      }

      std::vector<unsigned int>
      cells_around(const Edge &edge) const
      {
        std::vector<unsigned int> cells;
        for (const unsigned int cell : cells_at[edge[0]])
          if (places_of(edge, vertices_of(cell)))
            cells.push_back(cell);
        return cells;
      }

      /// Returns the edge with its periodic images.
      std::vector<Edge>
      images_of(const Edge &edge) const
      {
        std::vector<Edge> images = {edge};
        for (std::size_t known = 0; known < images.size(); ++known)
          for (const FacePair &pair : pairs)
            for (unsigned int side = 0; side < 2; ++side)
              if (const auto places =
                    places_of(images[known], std::span(pair[side]).first(mesh.dimension())))
                {
                  const Edge image = {pair[1 - side][(*places)[0]], pair[1 - side][(*places)[1]]};
                  if (std::ranges::none_of(images, [&](const Edge &other) {
                        return places_of(image, other).has_value();
                      }))
                    images.push_back(image);
                }
        return images;
      }

      /// Follows ever longer edges to one that is the longest in all its cells, and returns its
      /// images.
      std::vector<Edge>
      end_of_path(Edge edge) const
      {
        while (true)
          {
            std::vector<Edge> images = images_of(edge);
            double            own    = 0;
            for (const Edge &image : images)
              {
                own = std::max(own, length(image));
                for (const unsigned int cell : cells_around(image))
                  if (const Edge other = longest_edge(cell); length(other) > length(edge))
                    edge = other;
              }
            if (length(edge) <= clearly_longer * own)
              return images;
          }
      }

      void
      split(const std::vector<Edge> &images)
      {
        for (const Edge &edge : images)
          {
            for (const unsigned int cell : cells_around(edge))
              split_cell(cell, *places_of(edge, vertices_of(cell)));
            for (Target &target : targets)
              move_weight_to_midpoint(target, edge);
          }
        for (const Edge &edge : images)
          for (std::size_t p = 0, n = pairs.size(); p < n; ++p)
            if (const auto places = places_of(edge, std::span(pairs[p][0]).first(mesh.dimension())))
              {
                pairs.push_back(midpoints.make_child(pairs[p], half_without(0, *places)));
                pairs[p] = midpoints.make_child(pairs[p], half_without(1, *places));
              }
      }

      void
      split_cell(const unsigned int cell, const Edge places)
      {
        for (const unsigned int vertex : vertices_of(cell))
          std::erase(cells_at[vertex], cell);
        const Simplex parent = mesh.cells[cell];
        mesh.cells[cell]     = midpoints.make_child(parent, half_without(0, places));
        mesh.cells.push_back(midpoints.make_child(parent, half_without(1, places)));
        first_diameters.push_back(first_diameters[cell]);
        attach(cell);
        attach(mesh.cells.size() - 1);
      }

      void
      move_weight_to_midpoint(Target &target, const Edge &edge) const
      {
        if (!target.contains(edge[0]) || !target.contains(edge[1]))
          return;
        const double shared                         = std::min(target[edge[0]], target[edge[1]]);
        target[midpoints.between(edge[0], edge[1])] = 2 * shared;
        for (const unsigned int end : edge)
          if ((target[end] -= shared) < typing_error * shared)
            target.erase(end);
      }

      SimplexMesh                           &mesh;
      std::vector<FacePair>                 &pairs;
      std::vector<Target>                    targets;
      EdgeMidpoints                          midpoints;
      std::vector<std::vector<unsigned int>> cells_at;
      std::vector<double>                    first_diameters;
    };
  } // namespace

  void
  bisect_toward_points(SimplexMesh &mesh, const Domain &domain, std::vector<FacePair> &pairs)
  {
    std::vector<Target> targets;
    for (const Point &point : domain.refine_at_points)
      targets.push_back(find_target(mesh, domain, point));
    Bisector bisector(mesh, pairs, std::move(targets));
    for (int level = 1; level <= static_cast<int>(domain.point_refinements); ++level)
      bisector.refine(std::ldexp(1., -level));

    // Each cell still has the id of its ancestor, beside whose other descendants it belongs.
    std::ranges::stable_sort(mesh.cells, {}, &Simplex::id);
    for (unsigned int id = 0; id < mesh.cells.size(); ++id)
      mesh.cells[id].id = id;
  }
} // namespace lobatto::internal::simplices
