// Meshes of tetrahedra that need no file.
#pragma once

#include <lobatto/mesh/make_mesh.h>
#include <lobatto/mesh/simplex_mesh.h>

#include <random>

namespace lobatto::test
{
  /// A box in tetrahedra, with the boundary groups of the box. Each inner vertex is moved at random
  /// by up to that share of a cell along each axis, which leaves the faces flat.
  inline std::shared_ptr<const CoarseMesh>
  jittered_box(const Domain &box, const double jitter = 0.15, const unsigned int seed = 1)
  {
    const Problem               problem{.dimension = 3, .mesh = make_mesh(3, box)};
    const internal::SimplexMesh split(problem, MPI_COMM_SELF);
    CoarseMesh                  mesh = *problem.mesh;
    mesh.cells.clear();
    for (const internal::Simplex &cell : split.cells)
      mesh.cells.push_back(
        {.shape      = CellShape::tetrahedron,
         .vertices   = {cell.vertices[0], cell.vertices[1], cell.vertices[2], cell.vertices[3]},
         .boundaries = split.boundaries_by_face(cell)});

    std::mt19937                           generator(seed);
    std::uniform_real_distribution<double> shift(-jitter, jitter);
    for (Point &vertex : mesh.vertices)
      {
        Point moved     = vertex;
        bool  is_inside = true;
        for (unsigned int d = 0; d < 3; ++d)
          {
            is_inside =
              is_inside && vertex[d] > box.lower_corner[d] && vertex[d] < box.upper_corner[d];
            moved[d] +=
              shift(generator) * (box.upper_corner[d] - box.lower_corner[d]) / box.subdivisions[d];
          }
        vertex = is_inside ? moved : vertex;
      }
    return std::make_shared<CoarseMesh>(std::move(mesh));
  }
} // namespace lobatto::test
