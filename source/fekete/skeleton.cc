#include <lobatto/base/exchange.h>

#include <algorithm>
#include <map>

#include "geometry.h"
#include "skeleton.h"

namespace lobatto::internal::fekete
{
  namespace
  {
    /// Local indices of vertices and edges: the owned ones, and then the ghosts.
    struct Entities
    {
      Entities(const EntityNumbers &numbers, MPI_Comm communicator)
        : first(parallel::offset(numbers.n_owned, communicator))
        , n_owned(numbers.n_owned)
      {
        for (const auto &of_cell : numbers.of_cells)
          std::ranges::copy_if(
            of_cell, std::back_inserter(ghosts), [this](const unsigned int number) {
              return number - first >= n_owned;
            });
        std::ranges::sort(ghosts);
        ghosts.erase(std::unique(ghosts.begin(), ghosts.end()), ghosts.end());

        is_vertex.resize(n_owned + ghosts.size());
        for (const auto &of_cell : numbers.of_cells)
          for (unsigned int v = 0; v < 3; ++v)
            is_vertex[index(of_cell[v])] = true;
      }

      std::size_t
      index(const unsigned int number) const
      {
        return number - first < n_owned
                 ? number - first
                 : n_owned + (std::ranges::lower_bound(ghosts, number) - ghosts.begin());
      }

      std::uint64_t              first;
      std::size_t                n_owned;
      std::vector<std::uint64_t> ghosts;
      std::vector<bool>          is_vertex;
    };

    /// The data at the nodes of a face. A formula such as y / r may have only a limit at a vertex.
    std::vector<double>
    face_values(const Discretisation             &space,
                const DistributedTriangles::Cell &cell,
                const unsigned int                face,
                const Field                      &data,
                const double                      time)
    {
      std::vector<double> parameters = space.basis.face_nodes;
      std::vector<double> values(parameters.size());
      data.evaluate_unchecked(FaceGeometry(space.mesh, cell, face, parameters).locations(time),
                              values);
      if (std::ranges::all_of(values, [](const double value) { return std::isfinite(value); }))
        return values;
      for (const unsigned int end : {0, 1})
        if (!std::isfinite(values[end]))
          parameters[end] += end == 0 ? 1e-9 : -1e-9;
      data.evaluate(FaceGeometry(space.mesh, cell, face, parameters).locations(time), values);

      // An infinite limit is bad data, not a value that the formula merely fails to give.
      const double largest = std::ranges::max(std::array{std::abs(values[0]), std::abs(values[1])});
      std::vector<double> further(2);
      data.evaluate(
        FaceGeometry(space.mesh, cell, face, std::array{1e-5, 1 - 1e-5}).locations(time), further);
      if (largest > 1.2 * std::max(std::abs(further[0]), std::abs(further[1])))
        data.evaluate(FaceGeometry(space.mesh, cell, face, space.basis.face_nodes).locations(time),
                      values);
      return values;
    }
  } // namespace

  Skeleton::Skeleton(const Discretisation                 &given,
                     const EntityNumbers                  &numbers,
                     const std::vector<BoundaryCondition> &conditions)
    : space(given)
  {
    number_nodes(numbers);
    find_fixed_nodes(conditions);
  }

  void
  Skeleton::number_nodes(const EntityNumbers &numbers)
  {
    MPI_Comm           communicator = space.mesh.communicator;
    const Entities     entities(numbers, communicator);
    const unsigned int per_edge = space.basis.degree - 1;

    std::vector<unsigned int> first_nodes(entities.is_vertex.size());
    for (std::size_t entity = 0; entity < entities.n_owned; ++entity)
      if (entities.is_vertex[entity])
        first_nodes[entity] = n_owned_vertices++;
    spare = n_owned_vertices;
    for (std::size_t entity = 0; entity < entities.n_owned; ++entity)
      if (!entities.is_vertex[entity])
        first_nodes[entity] = std::exchange(spare, spare + per_edge);
    const std::size_t n_owned = spare;

    // Owners tell the global index of each entity's first node, among all nodes and among vertices.
    const Partition entity_partition(entities.n_owned, entities.ghosts, communicator);
    const auto      global_indices = [&](const std::size_t count) {
      const std::uint64_t offset = parallel::offset(count, communicator);
      std::vector<double> indices(first_nodes.size());
      for (std::size_t entity = 0; entity < entities.n_owned; ++entity)
        indices[entity] = static_cast<double>(offset + first_nodes[entity]);
      entity_partition.update_ghosts(indices);
      return indices;
    };
    const std::vector<double> global_nodes    = global_indices(n_owned);
    const std::vector<double> global_vertices = global_indices(n_owned_vertices);

    std::vector<std::size_t> ghosts(entities.ghosts.size());
    std::iota(ghosts.begin(), ghosts.end(), entities.n_owned);
    std::ranges::sort(ghosts, {}, [&](const std::size_t entity) { return global_nodes[entity]; });
    std::vector<std::uint64_t> ghost_nodes;
    for (const std::size_t entity : ghosts)
      {
        first_nodes[entity] = spare;
        for (unsigned int k = 0; k < (entities.is_vertex[entity] ? 1 : per_edge); ++k, ++spare)
          ghost_nodes.push_back(static_cast<std::uint64_t>(global_nodes[entity]) + k);
      }
    partition = std::make_unique<Partition>(n_owned, ghost_nodes, communicator);

    // The nodes of an edge run from the vertex with the lower global number.
    nodes.assign(space.n_batches * space.basis.n_boundary * lanes, spare);
    vertex_numbers.resize(numbers.of_cells.size());
    std::vector<bool> listed(first_nodes.size());
    for (std::size_t cell = 0; cell < numbers.of_cells.size(); ++cell)
      {
        const std::array<unsigned int, 6> &own = numbers.of_cells[cell];
        unsigned int *places                   = &nodes[space.offset(cell, space.basis.n_boundary)];
        for (unsigned int v = 0; v < 3; ++v)
          {
            places[v * lanes] = first_nodes[entities.index(own[v])];
            vertex_numbers[cell][v] =
              static_cast<unsigned int>(global_vertices[entities.index(own[v])]);
          }
        for (unsigned int face = 0; face < 3; ++face)
          {
            const std::size_t  edge    = entities.index(own[3 + face]);
            const unsigned int next    = (face + 1) % 3;
            const bool         forward = own[face] < own[next];
            for (unsigned int k = 0; k < per_edge; ++k)
              places[space.basis.on_face(face, 2 + k) * lanes] =
                first_nodes[edge] + (forward ? k : per_edge - 1 - k);
            if (!listed[edge])
              edges.push_back(
                {{places[(forward ? face : next) * lanes], places[(forward ? next : face) * lanes]},
                 first_nodes[edge]});
            listed[edge] = true;
          }
      }
  }

  void
  Skeleton::find_fixed_nodes(const std::vector<BoundaryCondition> &conditions)
  {
    // The owner of a vertex sees every face at it, and tells the others.
    batched::Array flags(vector_size(), 0.);
    for (std::size_t cell = 0; cell < space.mesh.cells.size(); ++cell)
      for (unsigned int face = 0; face < 3; ++face)
        if (const unsigned int part = space.mesh.cells[cell].boundaries[face];
            part != interior_face && conditions[part].type == BoundaryType::dirichlet)
          {
            dirichlet_faces.push_back({cell, face});
            for (unsigned int k = 0; k <= space.basis.degree; ++k)
              flags[node(cell, space.basis.on_face(face, k))] = 1;
          }
    partition->update_ghosts(flags);

    is_fixed.resize(flags.size());
    for (unsigned int index = 0, n_owned = partition->n_owned(); index < flags.size(); ++index)
      if (flags[index] != 0)
        {
          is_fixed[index] = true;
          if (index < n_owned)
            owned_fixed_nodes.push_back(index);
        }
  }

  batched::Array
  Skeleton::dirichlet_values(const std::vector<BoundaryCondition> &conditions,
                             const double                          time) const
  {
    batched::Array values(vector_size(), 0.);
    parallel::collectively(space.mesh.communicator, [&] {
      std::map<unsigned int, unsigned int> faces_at_vertex;
      for (const auto &[index, face] : dirichlet_faces)
        {
          const DistributedTriangles::Cell &cell = space.mesh.cells[index];
          const std::vector<double>         data =
            face_values(space, cell, face, conditions[cell.boundaries[face]].value, time);
          for (unsigned int k = 0; k < data.size(); ++k)
            values[node(index, space.basis.on_face(face, k))] += data[k];
          ++faces_at_vertex[node(index, face)];
          ++faces_at_vertex[node(index, (face + 1) % 3)];
        }
      for (const auto &[vertex, count] : faces_at_vertex)
        values[vertex] /= count;
    });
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
