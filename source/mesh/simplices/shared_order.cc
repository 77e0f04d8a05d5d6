#include <lobatto/base/errors.h>

#include <algorithm>
#include <numeric>

#include "steps.h"

namespace lobatto::internal::simplices
{
  namespace
  {
    /// No two vertices of a regular grid lie equally far along this direction. An order by that
    /// distance is the same for a face and its translate, and splits all boxes of a grid alike.
    constexpr Point skew(0.7548776662, 0.5698402910, 0.3247179572);

    [[noreturn]] void
    refuse_periodic_face(const SimplexMesh &mesh, const unsigned int vertex)
    {
      throw InputError("Mesh/Refinements",
                       "the periodic sides at " +
                         format_point(mesh.points[vertex], mesh.dimension()) +
                         " cannot be joined, since a face there touches its own image; use a finer "
                         "mesh");
    }

    /// Returns the number of the pair of each periodic face, by its vertices in the shared order.
    std::map<FaceVertices, unsigned int>
    number_faces(const SimplexMesh           &mesh,
                 const std::vector<FacePair> &pairs,
                 const VertexOrder           &precedes)
    {
      const unsigned int                   n = mesh.dimension();
      std::map<FaceVertices, unsigned int> numbers;
      for (unsigned int number = 0; number < pairs.size(); ++number)
        {
          FacePair pair = pairs[number];
          for (unsigned int i = 0; i < n; ++i)
            for (unsigned int j = 0; j < i; ++j)
              if (precedes(pair[0][i], pair[0][j]) != precedes(pair[1][i], pair[1][j]))
                refuse_periodic_face(mesh, pair[0][i]);
          for (FaceVertices &face : pair)
            {
              std::ranges::stable_sort(std::span(face).first(n), std::cref(precedes));
              numbers[face] = number;
            }
        }
      return numbers;
    }
  } // namespace

  VertexOrder::VertexOrder(const std::vector<Point>                          &points,
                           const std::span<const std::array<unsigned int, 2>> images)
    : keys(points.size())
  {
    for (std::size_t vertex = 0; vertex < keys.size(); ++vertex)
      keys[vertex].fill(dot(points[vertex], skew));

    // A vertex has a few images at most, so the least place reaches them all in a few sweeps.
    for (bool changed = true; std::exchange(changed, false);)
      for (const auto &[a, b] : images)
        if (keys[a][0] != keys[b][0])
          {
            keys[a][0] = keys[b][0] = std::min(keys[a][0], keys[b][0]);
            changed                 = true;
          }
  }

  void
  swap_vertices(Simplex &cell, const unsigned int a, const unsigned int b)
  {
    std::swap(cell.vertices[a], cell.vertices[b]);
    std::swap(cell.boundaries[a], cell.boundaries[b]);
    std::swap(cell.periodic_pairs[a], cell.periodic_pairs[b]);
    std::swap(cell.corners[a], cell.corners[b]);
  }

  void
  impose_shared_order(SimplexMesh &mesh, const std::vector<FacePair> &pairs)
  {
    const unsigned int                       dimension = mesh.dimension();
    std::vector<std::array<unsigned int, 2>> images;
    for (const auto &[first, second] : pairs)
      for (unsigned int v = 0; v < dimension; ++v)
        images.push_back({first[v], second[v]});
    const VertexOrder precedes(mesh.points, images);

    std::map<FaceVertices, unsigned int> unmet = number_faces(mesh, pairs, precedes);
    for (Simplex &cell : mesh.cells)
      {
        for (unsigned int v = 1; v <= dimension; ++v)
          for (unsigned int w = v; w > 0 && precedes(cell.vertices[w], cell.vertices[w - 1]); --w)
            swap_vertices(cell, w, w - 1);
        for (unsigned int opposite = 0; opposite <= dimension && !unmet.empty(); ++opposite)
          if (cell.boundaries[opposite] != interior_face)
            {
              FaceVertices face = {};
              for (unsigned int v = 0; v < dimension; ++v)
                face[v] = cell.vertices[v < opposite ? v : v + 1];
              if (const auto entry = unmet.extract(face))
                cell.periodic_pairs[opposite] = entry.mapped();
            }
      }
    if (!unmet.empty())
      refuse_periodic_face(mesh, unmet.begin()->first[0]);
  }
} // namespace lobatto::internal::simplices
