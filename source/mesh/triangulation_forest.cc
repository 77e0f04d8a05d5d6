#include <lobatto/mesh/triangulation_forest.h>

#include <deal.II/grid/tria_accessor.h>

#include <algorithm>

#include "cells.h"
#include "forest_backend.h"

namespace lobatto
{
  namespace
  {
    template <int dim>
    Point
    to_point(const dealii::Point<dim> &point)
    {
      return {point[0], point[1], dim == 3 ? point[dim - 1] : 0};
    }
  } // namespace

  template <int dim>
  typename dealii::Triangulation<dim>::cell_iterator
  find_cell(const dealii::parallel::distributed::Triangulation<dim> &triangulation,
            const Octant                                            &octant)
  {
    typename dealii::Triangulation<dim>::cell_iterator cell(
      &triangulation, 0, triangulation.get_p4est_tree_to_coarse_cell_permutation()[octant.tree]);
    for (unsigned int bit = octant.level; bit-- > 0;)
      {
        unsigned int child = 0;
        for (unsigned int k = 0; k < dim; ++k)
          child |= (octant.position[k] >> bit & 1U) << k;
        cell = cell->child(child);
      }
    return cell;
  }

  template <int dim>
  Forest
  make_forest(const dealii::parallel::distributed::Triangulation<dim> &triangulation)
  {
    const auto mesh = std::make_shared<CoarseMesh>();
    mesh->dimension = dim;
    std::map<unsigned int, unsigned int> numbers;
    for (unsigned int tree = 0; tree < triangulation.n_cells(0); ++tree)
      {
        const auto        root = find_cell(triangulation, {.tree = tree});
        CoarseMesh::Cell &cell = mesh->cells.emplace_back();
        cell.shape             = hypercube(dim);
        cell.region            = internal::numbered_part(mesh->regions, root->material_id());
        for (const unsigned int v : root->vertex_indices())
          {
            const auto [entry, is_new] = numbers.emplace(root->vertex_index(v), numbers.size());
            if (is_new)
              mesh->vertices.push_back(to_point(root->vertex(v)));
            cell.vertices[v] = entry->second;
          }
        for (const unsigned int face : root->face_indices())
          if (root->at_boundary(face))
            cell.boundaries[face] =
              internal::numbered_part(mesh->boundaries, root->face(face)->boundary_id());
      }

    const auto         backend = internal::copy_backend(triangulation.get_p4est());
    std::vector<Point> vertices;
    for (const Octant &octant : backend->cells())
      {
        const auto cell = find_cell(triangulation, octant);
        for (const unsigned int v : cell->vertex_indices())
          vertices.push_back(to_point(cell->vertex(v)));
      }
    return {mesh, backend, std::move(vertices)};
  }

  template Forest
  make_forest(const dealii::parallel::distributed::Triangulation<2> &);
  template Forest
  make_forest(const dealii::parallel::distributed::Triangulation<3> &);
  template dealii::Triangulation<2>::cell_iterator
  find_cell(const dealii::parallel::distributed::Triangulation<2> &, const Octant &);
  template dealii::Triangulation<3>::cell_iterator
  find_cell(const dealii::parallel::distributed::Triangulation<3> &, const Octant &);
} // namespace lobatto
