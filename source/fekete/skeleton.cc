#include <lobatto/base/parallel.h>
#include <lobatto/grid/dirichlet_data.h>
#include <lobatto/grid/reference_points.h>

#include <algorithm>

#include "skeleton.h"

namespace lobatto::internal::fekete
{
  Skeleton::Skeleton(const Discretisation &space_, const EntityNumbers &entities)
    : space(space_)
  {
    const unsigned int per_edge = space.basis.degree - 1;
    DofMap             all_nodes(entities, {1, per_edge, 0, 0});
    const DofMap       vertices(entities, {1, 0, 0, 0});
    partition        = std::move(all_nodes.partition);
    spare            = partition->n_local();
    n_owned_vertices = vertices.partition->n_owned();

    nodes.assign(space.n_batches * space.basis.n_boundary * lanes, spare);
    vertex_numbers.resize(entities.n_cells());
    std::vector<bool> listed(all_nodes.first_dofs.size());
    for (std::size_t cell = 0; cell < entities.n_cells(); ++cell)
      {
        unsigned int *places = &nodes[space.offset(cell, space.basis.n_boundary)];
        for (unsigned int v = 0; v < 3; ++v)
          {
            const unsigned int vertex = entities.index(cell, v);
            places[v * lanes]         = all_nodes.first_dofs[vertex];
            vertex_numbers[cell][v] = vertices.partition->global_index(vertices.first_dofs[vertex]);
          }
        for (unsigned int face = 0; face < 3; ++face)
          {
            // The nodes of an edge run from the vertex with the lower global number.
            const unsigned int edge    = entities.index(cell, 3 + face);
            const unsigned int first   = all_nodes.first_dofs[edge];
            const unsigned int next    = (face + 1) % 3;
            const bool         forward = vertex_numbers[cell][face] < vertex_numbers[cell][next];
            for (unsigned int k = 0; k < per_edge; ++k)
              places[space.basis.on_face(face, 2 + k) * lanes] =
                first + (forward ? k : per_edge - 1 - k);
            if (!listed[edge])
              edges.push_back(
                {{places[(forward ? face : next) * lanes], places[(forward ? next : face) * lanes]},
                 first});
            listed[edge] = true;
          }
      }
  }

  void
  Skeleton::fix_dirichlet_nodes(const WeakForm &form)
  {
    // The owner of a vertex sees every face at it, and tells the others.
    batched::Array flags(vector_size(), 0.);
    dirichlet_faces.clear();
    for (std::size_t cell = 0; cell < space.mesh.cells.size(); ++cell)
      for (unsigned int face = 0; face < 3; ++face)
        if (form.has_type(space.mesh.cells[cell].boundaries[face], BoundaryType::dirichlet))
          {
            dirichlet_faces.push_back({cell, face});
            for (unsigned int k = 0; k <= space.basis.degree; ++k)
              flags[node(cell, space.basis.on_face(face, k))] = 1;
          }
    partition->update_ghosts(flags);

    is_fixed.assign(flags.size(), false);
    owned_fixed_nodes.clear();
    for (unsigned int index = 0, n_owned = partition->n_owned(); index < flags.size(); ++index)
      if (flags[index] != 0)
        {
          is_fixed[index] = true;
          if (index < n_owned)
            owned_fixed_nodes.push_back(index);
        }
  }

  batched::Array
  Skeleton::dirichlet_values(const WeakForm &form, const double time) const
  {
    std::array<ReferencePoints, 3> face_nodes;
    for (unsigned int face = 0; face < face_nodes.size(); ++face)
      face_nodes[face] =
        face_product(CellShape::triangle, face, {.points = space.basis.face_nodes});

    DirichletMeans means(vector_size());
    parallel::collectively(space.mesh.communicator, [&] {
      MappedPoints        points;
      std::vector<double> data(space.basis.face_nodes.size());
      for (const auto &[cell, face] : dirichlet_faces)
        {
          points.reinit(space, cell, 1, face_nodes[face], face);
          form.sample_boundary_value(points, space.mesh.cells[cell].boundaries[face], time, data);
          for (unsigned int k = 0; k < data.size(); ++k)
            means.add(node(cell, space.basis.on_face(face, k)), data[k]);
        }
    });
    batched::Array values = std::move(means).finish();
    partition->update_ghosts(values);
    return values;
  }

  void
  Skeleton::apply_cell_matrices(const batched::Array   &matrices,
                                const std::span<double> in,
                                const std::span<double> out) const
  {
    partition->update_ghosts(in);
    std::ranges::fill(out, 0.);
    batched::add_products(space.basis.n_boundary,
                          space.n_owned_batches,
                          matrices.data(),
                          nodes.data(),
                          in.data(),
                          out.data());
    partition->add_ghosts_to_owners(out);
  }

  void
  Skeleton::clear_fixed(const std::span<double> vector) const
  {
    for (const unsigned int index : owned_fixed_nodes)
      vector[index] = 0;
  }
} // namespace lobatto::internal::fekete
