#include <lobatto/base/parallel.h>
#include <lobatto/grid/dirichlet_data.h>

#include "boundary_data.h"
#include "space_maps.h"

namespace lobatto::internal::sem
{
  namespace
  {
    void
    sum_over_ranks(const Space &space, const std::span<double> vector)
    {
      space.partition->add_ghosts_to_owners(vector);
      space.partition->update_ghosts(vector);
    }
  } // namespace

  std::vector<std::uint32_t>
  find_fixed_nodes(const Space &space, const WeakForm &form)
  {
    Array flags(space.partition->n_local(), 0.);
    for_each_boundary_face(
      space, [&](const std::size_t cell, const unsigned int face, const unsigned int part) {
        if (form.has_type(part, BoundaryType::dirichlet))
          for (const unsigned int q : space.batch_of(cell).basis->face_nodes[face])
            flags[space.node(cell, q)] = 1;
      });
    sum_over_ranks(space, flags);
    std::vector<std::uint32_t> fixed;
    for (std::uint32_t node = 0; node < flags.size(); ++node)
      if (flags[node] > 0)
        fixed.push_back(node);
    return fixed;
  }

  Array
  dirichlet_values(const Space &space, const WeakForm &form, const double time)
  {
    DirichletMeans      means(space.partition->n_local());
    const SpaceMaps     maps(space);
    MappedPoints        points;
    std::vector<double> values;
    const auto add = [&](const std::size_t cell, const unsigned int face, const unsigned int part) {
      if (!form.has_type(part, BoundaryType::dirichlet))
        return;
      const std::vector<unsigned int> &nodes = space.batch_of(cell).basis->face_nodes[face];
      values.assign(nodes.size(), 0.);
      if (!form.conditions[part].value.is_zero())
        {
          maps.map_face(cell, face, points);
          form.sample_boundary_value(points, part, time, values);
        }
      for (std::size_t i = 0; i < nodes.size(); ++i)
        means.add(space.node(cell, nodes[i]), values[i]);
    };
    parallel::collectively(space.communicator, [&] { for_each_boundary_face(space, add); });
    return std::move(means).finish(
      [&](const std::span<double> shares) { sum_over_ranks(space, shares); });
  }

  void
  add_boundary_loads(const Space &space, const WeakForm &form, const double time, Array &loads)
  {
    const SpaceMaps     maps(space);
    MappedPoints        points(MappedPoints::Layout::by_cell, MappedPoints::nodal_inset);
    std::vector<double> values;
    const auto add = [&](const std::size_t cell, const unsigned int face, const unsigned int part) {
      if (!form.is_natural(part) || form.conditions[part].value.is_zero())
        return;
      const std::vector<unsigned int> &nodes = space.batch_of(cell).basis->face_nodes[face];
      values.resize(nodes.size());
      maps.map_face(cell, face, points);
      form.sample_boundary_value(points, part, time, values);
      for (std::size_t i = 0; i < nodes.size(); ++i)
        loads[space.node(cell, nodes[i])] += points.weights[i] * values[i];
    };
    parallel::collectively(space.communicator, [&] { for_each_boundary_face(space, add); });
  }

  std::vector<bool>
  find_boundary_vertices(const Space &space)
  {
    const ReferenceCell &shape = reference_cell(hypercube(space.dimension));
    Array                flags(space.partition->n_local(), 0.);
    for_each_boundary_face(
      space, [&](const std::size_t cell, const unsigned int face, unsigned int) {
        for (const unsigned int v : shape.faces[face])
          flags[space.node(cell, space.batch_of(cell).basis->vertex_node(v))] = 1;
      });
    sum_over_ranks(space, flags);
    return {flags.begin(), flags.end()};
  }
} // namespace lobatto::internal::sem
