#include <lobatto/base/parallel.h>

#include <map>

#include "space.h"

namespace lobatto::internal::simplices
{
  namespace
  {
    using CellList = std::vector<unsigned int>;

    /// For each degree, the cells of each batch. A batch takes the next cells of its kind, so the
    /// cells keep their order nearly, and with it their use of the cache.
    std::map<unsigned int, std::vector<CellList>>
    form_batches(const SimplexMesh &mesh, const Space::Degrees &degree_of)
    {
      std::map<unsigned int, std::vector<CellList>>               batches;
      std::map<std::tuple<unsigned int, bool, bool>, std::size_t> open;
      for (unsigned int index = 0; index < mesh.n_owned; ++index)
        {
          const Simplex         &cell   = mesh.cells[index];
          const unsigned int     degree = degree_of(cell);
          std::vector<CellList> &lists  = batches[degree];
          const auto [entry, is_new] =
            open.try_emplace({degree, cell.is_mirrored, cell.is_curved}, 0);
          if (is_new || lists[entry->second].size() == lanes)
            {
              entry->second = lists.size();
              lists.emplace_back().reserve(lanes);
            }
          lists[entry->second].push_back(index);
        }
      return batches;
    }
  } // namespace

  Space::Space(SimplexMesh mesh_, const Degrees &degree_of, const unsigned int n_components_)
    : mesh(std::move(mesh_))
    , n_components(n_components_)
  {
    const std::vector<Simplex> cells(mesh.cells.data(), mesh.cells.data() + mesh.n_owned);
    const auto                 by_degree = form_batches(mesh, degree_of);
    for (const auto &[degree, lists] : by_degree)
      {
        const Element &element = elements.emplace_back(mesh.shape(), degree);
        for (const CellList &list : lists)
          {
            batches.push_back({.element     = &element,
                               .first_cell  = batch_numbers.size(),
                               .n_cells     = static_cast<unsigned int>(list.size()),
                               .is_mirrored = cells[list[0]].is_mirrored,
                               .is_curved   = cells[list[0]].is_curved,
                               .first_entry = vector_size});
            vector_size += lanes * n_components * element.basis.size;
            for (const unsigned int index : list)
              {
                mesh.cells[batch_numbers.size()] = cells[index];
                batch_numbers.push_back(batches.size() - 1);
              }
          }
      }
    for (std::span<const Batch> rest = batches; const auto &[degree, lists] : by_degree)
      {
        groups.push_back(rest.first(lists.size()));
        rest = rest.subspan(lists.size());
      }
  }

  unsigned int
  Space::highest_degree() const
  {
    return static_cast<unsigned int>(
      parallel::max(elements.empty() ? 1 : elements.back().basis.degree, mesh.communicator));
  }

  void
  Space::map_batch(const Batch &batch, MappedPoints &points) const
  {
    LOBATTO_ASSERT(points.layout == MappedPoints::Layout::interleaved);
    points.reinit(
      mesh, batch.first_cell, batch.n_cells, batch.element->rule.points[batch.is_mirrored ? 1 : 0]);
  }

  void
  Space::map_face(const std::size_t      cell,
                  const unsigned int     opposite,
                  const ReferencePoints &rule,
                  MappedPoints          &points) const
  {
    points.reinit(mesh, cell, 1, rule, face_opposite(mesh.dimension(), opposite));
  }

  void
  Space::extract(const Batch                  &batch,
                 const unsigned int            component,
                 const std::span<const double> from,
                 batched::Array               &to) const
  {
    LOBATTO_ASSERT(from.size() == vector_size && component < n_components);
    const HierarchicalBasis &basis = batch.element->basis;
    to.resize(basis.size * lanes);
    for (unsigned int i = 0; i < basis.size; ++i)
      std::copy_n(
        &from[batch.first_entry + place(basis, component, i) * lanes], lanes, &to[i * lanes]);
  }
} // namespace lobatto::internal::simplices
