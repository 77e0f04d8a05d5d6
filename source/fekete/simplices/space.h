// The mesh and the elements, with the cells in batches: one cell to each vector lane.
//
// *Cell vectors* hold the coefficients or the loads of all owned cells, batch after batch. A cell
// has the interior functions of each component, and then the skeleton functions of each.
#pragma once

#include <lobatto/grid/mapped_points.h>
#include <lobatto/mesh/simplex_mesh.h>
#include <lobatto/numerics/batched.h>

#include <list>

#include "element.h"

namespace lobatto::internal::simplices
{
  using batched::lanes;

  /// Consecutive cells of one degree that are alike. Spare lanes repeat the last cell.
  struct Batch
  {
    const Element *element = nullptr;

    std::size_t  first_cell = 0;
    unsigned int n_cells    = 0;

    bool is_mirrored = false;
    bool is_curved   = false;

    /// Where the batch starts in a cell vector.
    std::size_t first_entry = 0;
  };

  class Space
  {
  public:
    using Degrees = std::function<unsigned int(const Simplex &)>;

    /// Puts the owned cells of the mesh in the order of the batches.
    Space(SimplexMesh mesh_, const Degrees &degree_of, unsigned int n_components_ = 1);

    Space(const Space &) = delete;
    Space &
    operator=(const Space &) = delete;

    const Batch &
    batch_of(const std::size_t cell) const
    {
      LOBATTO_ASSERT(cell < batch_numbers.size());
      return batches[batch_numbers[cell]];
    }

    std::size_t
    number_of(const Batch &batch) const
    {
      return &batch - batches.data();
    }

    /// The highest degree of any cell on any rank. Collective.
    unsigned int
    highest_degree() const;

    /// Maps the quadrature of a batch. The points must be interleaved.
    void
    map_batch(const Batch &batch, MappedPoints &points) const;

    /// Maps a rule of the face that lies opposite a vertex of a cell.
    void
    map_face(std::size_t            cell,
             unsigned int           opposite,
             const ReferencePoints &rule,
             MappedPoints          &points) const;

    /// The place within a cell of one function of one component.
    unsigned int
    place(const HierarchicalBasis &basis,
          const unsigned int       component,
          const unsigned int       function) const
    {
      return function < basis.n_interior
               ? component * basis.n_interior + function
               : (n_components - 1) * basis.n_interior + component * basis.n_skeleton + function;
    }

    /// Where that function of a cell is in a cell vector.
    std::size_t
    entry(const std::size_t cell, const unsigned int component, const unsigned int function) const
    {
      const Batch &batch = batch_of(cell);
      return batch.first_entry + place(batch.element->basis, component, function) * lanes + cell -
             batch.first_cell;
    }

    /// Copies one component of a batch out of a cell vector, in the order of the basis.
    void
    extract(const Batch            &batch,
            unsigned int            component,
            std::span<const double> from,
            batched::Array         &to) const;

    SimplexMesh  mesh;
    unsigned int n_components;

    /// The batches of one degree follow each other, and each *group* is all of those.
    std::vector<Batch>                  batches;
    std::vector<std::span<const Batch>> groups;

    /// The length of a cell vector.
    std::size_t vector_size = 0;

  private:
    std::list<Element>        elements;
    std::vector<unsigned int> batch_numbers;
  };
} // namespace lobatto::internal::simplices
