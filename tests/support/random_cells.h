// Cells of any shape with random vertices, for properties that hold on every cell.
#pragma once

#include <lobatto/problem/coarse_mesh.h>

#include <random>

namespace lobatto::test
{
  inline constexpr std::array all_shapes = {CellShape::line,
                                            CellShape::triangle,
                                            CellShape::quadrilateral,
                                            CellShape::tetrahedron,
                                            CellShape::hexahedron};

  /// Separate cells in a row along x. Each is its reference cell with every vertex moved a little.
  inline CoarseMesh
  random_cells(const CellShape shape, const unsigned int n_cells, const unsigned int seed)
  {
    const ReferenceCell                   &reference = reference_cell(shape);
    std::mt19937                           generator(seed);
    std::uniform_real_distribution<double> shift(-0.15, 0.15);
    CoarseMesh                             mesh{.dimension = reference.dimension};
    mesh.regions.parts.emplace_back();
    for (unsigned int c = 0; c < n_cells; ++c)
      {
        CoarseMesh::Cell &cell = mesh.cells.emplace_back(CoarseMesh::Cell{shape});
        for (std::size_t v = 0; v < reference.vertices.size(); ++v)
          {
            Point vertex = reference.vertices[v] + Point(2. * c);
            for (unsigned int d = 0; d < reference.dimension; ++d)
              vertex[d] += shift(generator);
            cell.vertices[v] = mesh.vertices.size();
            mesh.vertices.push_back(vertex);
          }
      }
    return mesh;
  }
} // namespace lobatto::test
