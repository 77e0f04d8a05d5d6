#include <numeric>

#include "vertex_rows.h"

namespace lobatto::internal::simplices
{
  namespace
  {
    std::vector<BoundaryResiduals::Cell>
    find_cells_at_boundary(const SimplexMesh &mesh, const EntityNumbers &entities)
    {
      const unsigned int  n_vertices = mesh.dimension() + 1;
      std::vector<double> is_inside(entities.dimensions.size(), 1.);
      for (std::size_t cell = 0; cell < mesh.n_owned; ++cell)
        for (unsigned int opposite = 0; opposite < n_vertices; ++opposite)
          if (mesh.cells[cell].boundaries[opposite] != interior_face)
            for (unsigned int v = 1; v < n_vertices; ++v)
              is_inside[entities.index(cell, (opposite + v) % n_vertices)] = 0;
      entities.partition->take_minimum(is_inside);

      std::vector<BoundaryResiduals::Cell> cells;
      for (std::size_t cell = 0; cell < mesh.n_owned; ++cell)
        {
          BoundaryResiduals::Cell listed{cell};
          bool                    touches = false;
          for (unsigned int v = 0; v < n_vertices; ++v)
            {
              listed.ids[v] = entities.global_numbers[entities.index(cell, v)];
              touches       = touches || is_inside[entities.index(cell, v)] == 0;
            }
          if (touches)
            cells.push_back(listed);
        }
      return cells;
    }
  } // namespace

  VertexRows::VertexRows(const Skeleton &skeleton)
    : tests{.cells     = find_cells_at_boundary(skeleton.space.mesh, skeleton.entities),
            .face_rule = [](const unsigned int degree) { return gauss(Element::n_points(degree)); }}
    , space(skeleton.space)
    , starts(space.batches.size() + 1)
  {
    LOBATTO_ASSERT(space.n_components == 1);
    for (const BoundaryResiduals::Cell &cell : tests.cells)
      {
        const Batch &batch = space.batch_of(cell.index);
        starts[space.number_of(batch) + 1] =
          lanes * (space.mesh.dimension() + 1) * batch.element->basis.size;
      }
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    rows.resize(starts.back());
  }

  void
  VertexRows::store(const Batch &batch, const double *matrix)
  {
    const HierarchicalBasis &basis  = batch.element->basis;
    const std::size_t        number = space.number_of(batch);
    double                  *next   = rows.data() + starts[number];
    for (std::size_t i = basis.n_interior; next != rows.data() + starts[number + 1]; ++i)
      for (std::size_t j = 0; j < basis.size; ++j)
        next =
          std::copy_n(matrix + (std::max(i, j) * basis.size + std::min(i, j)) * lanes, lanes, next);
  }

  void
  VertexRows::add_residuals(const std::span<const double> coefficients,
                            BoundaryResiduals            &residuals) const
  {
    LOBATTO_ASSERT(coefficients.size() == space.vector_size);
    for (BoundaryResiduals::Cell &cell : residuals.cells)
      {
        const Batch      &batch = space.batch_of(cell.index);
        const std::size_t size  = batch.element->basis.size;
        const std::size_t lane  = cell.index - batch.first_cell;
        const double     *row   = &rows[starts[space.number_of(batch)] + lane];
        const double     *own   = &coefficients[batch.first_entry + lane];
        for (unsigned int v = 0; v <= space.mesh.dimension(); ++v, row += size * lanes)
          {
            double sum = 0;
            for (std::size_t j = 0; j < size; ++j)
              sum += row[j * lanes] * own[j * lanes];
            cell.residuals[space.mesh.cells[cell.index].place(v)] += sum;
          }
      }
  }
} // namespace lobatto::internal::simplices
