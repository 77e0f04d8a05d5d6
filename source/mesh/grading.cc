#include <lobatto/base/errors.h>
#include <lobatto/mesh/forest.h>
#include <lobatto/mesh/grading.h>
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
  } // namespace

  CoarseMesh
  grade_toward_points(const CoarseMesh &mesh, Domain &domain)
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
