// The nodes on vertices and edges, which are the unknowns once the cells are condensed. A vector
// holds this rank's vertices, its edges, its ghosts, and one spare entry that stays zero, at which
// the spare lanes of batches point.
#pragma once

#include <lobatto/grid/dof_map.h>
#include <lobatto/physics/weak_form.h>

#include "discretisation.h"

namespace lobatto::internal::fekete
{
  class Skeleton
  {
  public:
    /// Numbers the nodes, none of which is fixed yet. Collective.
    Skeleton(const Discretisation &space_, const EntityNumbers &entities);

    /// Collective.
    void
    fix_dirichlet_nodes(const WeakForm &form);

    /// The data at the Dirichlet nodes, and zero elsewhere. Where it jumps at a vertex, the vertex
    /// gets the mean. Collective.
    batched::Array
    dirichlet_values(const WeakForm &form, double time) const;

    /// Multiplies by the sum of batched, packed matrices of the owned cells. Collective.
    void
    apply_cell_matrices(const batched::Array &matrices,
                        std::span<double>     in,
                        std::span<double>     out) const;

    /// Sets the owned Dirichlet entries to zero.
    void
    clear_fixed(std::span<double> vector) const;

    std::size_t
    vector_size() const
    {
      return spare + 1;
    }

    /// The nodes of a cell are `nodes[space.offset(cell, 3 * degree) + k * lanes]`.
    unsigned int
    node(const std::size_t cell, const unsigned int k) const
    {
      return nodes[space.offset(cell, space.basis.n_boundary) + k * lanes];
    }

    struct Edge
    {
      /// The nodes at its ends, and the first of its own, which run from the one to the other.
      std::array<unsigned int, 2> ends       = {};
      unsigned int                first_node = 0;
    };

    const Discretisation      &space;
    std::unique_ptr<Partition> partition;
    unsigned int               n_owned_vertices = 0;
    unsigned int               spare            = 0;

    /// The boundary nodes of all cells, batched.
    simd::Vector<unsigned int> nodes;

    /// Owned edges and ghosts.
    std::vector<Edge> edges;

    /// For each cell, the global numbers of its vertices among the vertices alone.
    std::vector<std::array<unsigned int, 3>> vertex_numbers;

    /// For each entry of a vector, whether Dirichlet data fixes it.
    std::vector<bool> is_fixed;

  private:
    struct Face
    {
      std::size_t  cell;
      unsigned int index;
    };

    /// These are faces of owned cells and of ghosts.
    std::vector<Face>         dirichlet_faces;
    std::vector<unsigned int> owned_fixed_nodes;
  };
} // namespace lobatto::internal::fekete
