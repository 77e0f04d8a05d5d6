#include <lobatto/base/errors.h>
#include <lobatto/base/memory.h>

#include "cells.h"
#include "shapes.h"

namespace lobatto::internal
{
  namespace
  {
    using Index = std::array<unsigned int, 3>;

    void
    check_box(const unsigned int dimension, const Domain &domain)
    {
      double n_cells    = 1;
      double n_vertices = 1;
      for (unsigned int d = 0; d < dimension; ++d)
        {
          const double length = domain.upper_corner[d] - domain.lower_corner[d];
          if (!std::isfinite(length) || length <= 0)
            throw InputError("Mesh/Upper corner",
                             "each coordinate must be greater than that of the lower corner");
          if (domain.subdivisions[d] == 0)
            throw InputError("Mesh/Subdivisions", "each must be at least 1");
          n_cells *= domain.subdivisions[d];
          n_vertices *= domain.subdivisions[d] + 1.;
        }
      require_memory(n_cells * sizeof(CoarseMesh::Cell) + n_vertices * sizeof(Point),
                     "Mesh/Subdivisions");
      if (n_vertices >= std::numeric_limits<int>::max())
        throw InputError("Mesh/Subdivisions", "they make too many cells; use Mesh/Refinements");
    }

    template <typename Visit>
    void
    for_each_index(const Index &end, const Visit &visit)
    {
      for (unsigned int k = 0; k < end[2]; ++k)
        for (unsigned int j = 0; j < end[1]; ++j)
          for (unsigned int i = 0; i < end[0]; ++i)
            visit(Index{i, j, k});
    }
  } // namespace

  CoarseMesh
  make_box(const unsigned int dimension, const Domain &domain)
  {
    check_box(dimension, domain);
    Index n_cells    = {1, 1, 1};
    Index n_vertices = {1, 1, 1};
    for (unsigned int d = 0; d < dimension; ++d)
      {
        n_cells[d]    = domain.subdivisions[d];
        n_vertices[d] = n_cells[d] + 1;
      }

    std::vector<Group> sides = {
      {0, "left"}, {1, "right"}, {2, "bottom"}, {3, "top"}, {4, "back"}, {5, "front"}};
    sides.resize(2UL * dimension);
    CoarseMesh mesh{
      .dimension = dimension, .regions = no_tags(), .boundaries = disjoint_tags(sides)};

    mesh.vertices.reserve(1UL * n_vertices[0] * n_vertices[1] * n_vertices[2]);
    for_each_index(n_vertices, [&](const Index &index) {
      Point &vertex = mesh.vertices.emplace_back();
      for (unsigned int d = 0; d < dimension; ++d)
        vertex[d] =
          std::lerp(domain.lower_corner[d], domain.upper_corner[d], 1. * index[d] / n_cells[d]);
    });

    const CellShape shape = hypercube(dimension);
    mesh.cells.reserve(1UL * n_cells[0] * n_cells[1] * n_cells[2]);
    for_each_index(n_cells, [&](const Index &index) {
      CoarseMesh::Cell &cell = mesh.cells.emplace_back();
      cell.shape             = shape;
      for (unsigned int v = 0; v < (1U << dimension); ++v)
        cell.vertices[v] =
          index[0] + v % 2 +
          n_vertices[0] * (index[1] + v / 2 % 2 + n_vertices[1] * (index[2] + v / 4));
      for (unsigned int face = 0; face < 2 * dimension; ++face)
        if (index[face / 2] == (face % 2 == 0 ? 0 : n_cells[face / 2] - 1))
          cell.boundaries[face] = face;
    });
    return mesh;
  }
} // namespace lobatto::internal
