#include <lobatto/base/errors.h>
#include <lobatto/mesh/forest.h>
#include <lobatto/mesh/grading.h>
#include <lobatto/mesh/periodic.h>
#include <lobatto/mesh/split.h>

#include <algorithm>
#include <utility>

namespace lobatto
{
  namespace
  {
    unsigned int
    nearest_vertex(const CoarseMesh &mesh, const Point &point)
    {
      const auto distance = [&](const Point &vertex) { return norm(vertex - point); };
      return std::ranges::min_element(mesh.vertices, {}, distance) - mesh.vertices.begin();
    }

    double
    shortest_edge_at(const CoarseMesh &mesh, const unsigned int vertex)
    {
      double shortest = std::numeric_limits<double>::max();
      for (const CoarseMesh::Cell &cell : mesh.cells)
        for (unsigned int v = 0; v < 1U << mesh.dimension; ++v)
          for (unsigned int d = 0; d < mesh.dimension && cell.vertices[v] == vertex; ++d)
            shortest = std::min(
              shortest, norm(mesh.vertices[cell.vertices[v ^ 1U << d]] - mesh.vertices[vertex]));
      return shortest;
    }

    bool
    is_vertex(const CoarseMesh &mesh, const Point &point)
    {
      const unsigned int vertex = nearest_vertex(mesh, point);
      return norm(mesh.vertices[vertex] - point) <= 1e-3 * shortest_edge_at(mesh, vertex);
    }

    void
    add_periodic_images(const CoarseMesh                     &mesh,
                        const std::vector<BoundaryCondition> &conditions,
                        std::vector<unsigned int>            &vertices)
    {
      const auto &faces = reference_cell(hypercube(mesh.dimension)).faces;
      std::multimap<unsigned int, unsigned int> images;
      for (const internal::PeriodicPair &pair :
           internal::match_periodic_faces(mesh, internal::periodic_parts(conditions)))
        for (unsigned int corner = 0; corner < faces[0].size(); ++corner)
          {
            const unsigned int first =
              mesh.cells[pair.trees[0]].vertices[faces[pair.faces[0]][corner]];
            const unsigned int second =
              mesh.cells[pair.trees[1]].vertices[faces[pair.faces[1]][pair.corners[corner]]];
            images.insert({{first, second}, {second, first}});
          }
      for (std::size_t known = 0; known < vertices.size(); ++known)
        for (auto [image, end] = images.equal_range(vertices[known]); image != end; ++image)
          if (std::ranges::count(vertices, image->second) == 0)
            vertices.push_back(image->second);
    }
  } // namespace

  CoarseMesh
  grade_toward_points(const CoarseMesh &mesh, Domain &domain)
  {
    return internal::grade_toward_points(mesh, domain, {});
  }

  CoarseMesh
  internal::grade_toward_points(const CoarseMesh                     &mesh,
                                Domain                               &domain,
                                const std::vector<BoundaryCondition> &conditions)
  {
    CoarseMesh               result = split_into_hypercubes(mesh);
    const std::vector<Point> points = std::exchange(domain.refine_at_points, {});
    const auto               is_hit = [&](const Point &point) { return is_vertex(result, point); };
    for (; domain.refinements > 0 && !std::ranges::all_of(points, is_hit); --domain.refinements)
      result = split_at_every_vertex(result);

    std::vector<unsigned int> vertices;
    for (const Point &point : points)
      {
        const unsigned int vertex = nearest_vertex(result, point);
        if (!is_hit(point))
          result.notes.push_back(format_point(point, mesh.dimension) +
                                 " is no vertex, so the mesh is refined at the nearest one, " +
                                 format_point(result.vertices[vertex], mesh.dimension) + ".");
        if (std::ranges::count(vertices, vertex) == 0)
          vertices.push_back(vertex);
      }
    add_periodic_images(result, conditions, vertices);

    const unsigned int rounds = std::exchange(domain.point_refinements, 0);
    for (const unsigned int vertex : vertices)
      {
        if (std::ldexp(shortest_edge_at(result, vertex), -int(rounds + domain.refinements)) <
            1e-11 * norm(result.vertices[vertex]))
          throw InputError("Mesh/Point refinements",
                           "double precision could not tell the nodes of such small cells apart");
        for (unsigned int round = 0; round < rounds; ++round)
          result = split_at_vertex(result, vertex);
      }
    return result;
  }

  double
  count_graded_cells(const Problem &problem)
  {
    const Domain &domain = problem.domain;
    const double  added  = static_cast<double>(domain.refine_at_points.size()) *
                         domain.point_refinements * problem.dimension;
    return count_forest_cells(problem) +
           (added > 0 ? added * std::pow(1U << problem.dimension, domain.refinements + 1) : 0);
  }
} // namespace lobatto
