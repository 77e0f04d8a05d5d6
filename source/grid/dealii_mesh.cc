#include <lobatto/base/exchange.h>
#include <lobatto/grid/dealii.h>
#include <lobatto/mesh/sampled_cells.h>

#include <deal.II/distributed/tria_base.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe_nothing.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_values.h>

#include "dealii_points.h"

namespace lobatto
{
  using namespace internal;

  namespace
  {
    template <int dim>
    using CellIterator = typename dealii::Triangulation<dim>::active_cell_iterator;

    /// By deal.II's index of a vertex of an owned or ghost cell, a number that all ranks share.
    template <int dim>
    std::vector<std::uint64_t>
    number_vertices(const dealii::Triangulation<dim> &triangulation, const bool is_parallel)
    {
      std::vector<std::uint64_t> numbers(triangulation.n_vertices());
      std::iota(numbers.begin(), numbers.end(), 0);
      if (!is_parallel)
        return numbers;
      if (triangulation.is_mixed_mesh())
        throw std::invalid_argument("the cells of a parallel triangulation must have one shape");
      dealii::DoFHandler<dim> handler(triangulation);
      if (triangulation.all_reference_cells_are_hyper_cube())
        handler.distribute_dofs(dealii::FE_Q<dim>(1));
      else
        handler.distribute_dofs(dealii::FE_SimplexP<dim>(1));
      for (const auto &cell : handler.active_cell_iterators())
        for (unsigned int v = 0; v < cell->n_vertices() && !cell->is_artificial(); ++v)
          numbers[cell->vertex_index(v)] = cell->vertex_dof_index(v, 0);
      return numbers;
    }

    /// Where the centre of a line or a face of a cell lies in the reference cell.
    template <int dim, typename Entity>
    Point
    reference_centre(const CellIterator<dim> &cell, const Entity &entity)
    {
      Point sum;
      for (const unsigned int v : cell->vertex_indices())
        for (const unsigned int w : entity->vertex_indices())
          if (cell->vertex_index(v) == entity->vertex_index(w))
            sum = sum + reference_cell(shape_of(cell->reference_cell())).vertices[v];
      return (1. / entity->n_vertices()) * sum;
    }

    template <int dim>
    void
    add_hanging_nodes(const CellIterator<dim>          &cell,
                      const std::vector<std::uint64_t> &numbers,
                      SampledCell                      &sampled)
    {
      if constexpr (dim > 1)
        for (const unsigned int l : cell->line_indices())
          if (const auto line = cell->line(l); line->has_children())
            {
              if (sampled.shape == CellShape::tetrahedron || line->child(0)->has_children() ||
                  line->child(1)->has_children())
                throw std::invalid_argument(
                  "a hanging node must halve the edge of a 2D cell or a hexahedron");
              sampled.nodes[SampledCell::node_at(reference_centre<dim>(cell, line))] =
                numbers[line->child(0)->vertex_index(1)];
            }
      if constexpr (dim == 3)
        for (const auto &face : cell->face_iterators())
          if (face->has_children())
            {
              if (face->n_children() != 4)
                throw std::invalid_argument("anisotropic refinement is not supported in 3D");
              sampled.nodes[SampledCell::node_at(reference_centre<dim>(cell, face))] =
                numbers[face->child(0)->vertex_index(3)];
            }
    }

    /// Fills all but the order.
    template <int dim>
    SampledCell
    describe(const CellIterator<dim> &cell, const std::vector<std::uint64_t> &numbers)
    {
      SampledCell sampled{.shape = shape_of(cell->reference_cell()), .region = cell->material_id()};
      const ReferenceCell &shape = reference_cell(sampled.shape);
      sampled.nodes.fill(SampledCell::absent);
      for (const unsigned int v : cell->vertex_indices())
        sampled.nodes[SampledCell::node_at(shape.vertices[v])] = numbers[cell->vertex_index(v)];
      add_hanging_nodes<dim>(cell, numbers, sampled);

      // Our reference cells have deal.II's order of vertices and faces.
      sampled.boundaries.fill(interior_face);
      for (const unsigned int face : cell->face_indices())
        if (cell->at_boundary(face))
          sampled.boundaries[face] = cell->face(face)->boundary_id();
      return sampled;
    }

    /// Maps lists of reference points, and prepares each list only once.
    template <int dim>
    class PointMapper
    {
    public:
      explicit PointMapper(const dealii::Mapping<dim> &mapping_)
        : mapping(mapping_)
      {
      }

      std::vector<Point>
      operator()(const CellIterator<dim> &cell, const std::vector<Point> &reference)
      {
        std::unique_ptr<Prepared> &entry = prepared[&reference];
        if (!entry)
          entry = std::make_unique<Prepared>(mapping, cell->reference_cell(), reference);
        entry->values.reinit(typename dealii::Triangulation<dim>::cell_iterator(cell));
        return from_dealii(entry->values.get_quadrature_points());
      }

    private:
      struct Prepared
      {
        Prepared(const dealii::Mapping<dim>  &map,
                 const dealii::ReferenceCell &shape,
                 const std::vector<Point>    &points)
          : element(shape)
          , values(map,
                   element,
                   dealii::Quadrature<dim>(to_dealii<dim>(points)),
                   dealii::update_quadrature_points)
        {
        }

        dealii::FE_Nothing<dim> element;
        dealii::FEValues<dim>   values;
      };

      const dealii::Mapping<dim>                                     &mapping;
      std::map<const std::vector<Point> *, std::unique_ptr<Prepared>> prepared;
    };
  } // namespace

  template <int dim>
  std::shared_ptr<const CoarseMesh>
  make_mesh(const dealii::Triangulation<dim> &triangulation, const dealii::Mapping<dim> &mapping)
  {
    const bool is_parallel =
      dynamic_cast<const dealii::parallel::TriangulationBase<dim> *>(&triangulation) != nullptr;
    if (triangulation.n_global_active_cells() == 0)
      throw std::invalid_argument("the triangulation has no cells");
    const std::vector<std::uint64_t> numbers = number_vertices(triangulation, is_parallel);

    std::vector<SampledCell> cells;
    std::vector<Point>       images;
    const auto               sample_cells = [&] {
      PointMapper<dim> mapper(mapping);
      for (const auto &cell : triangulation.active_cell_iterators())
        if (cell->is_locally_owned())
          {
            if (!mapping.is_compatible_with(cell->reference_cell()))
              throw std::invalid_argument("the mapping is for cells of another shape");
            sample_map([&](const std::vector<Point> &reference) { return mapper(cell, reference); },
                       cells.emplace_back(describe<dim>(cell, numbers)),
                       images);
          }
    };
    if (is_parallel)
      {
        parallel::collectively(triangulation.get_communicator(), sample_cells);
        cells  = parallel::all_gather(cells, triangulation.get_communicator());
        images = parallel::all_gather(images, triangulation.get_communicator());
      }
    else
      sample_cells();
    return std::make_shared<CoarseMesh>(join_sampled_cells(dim, cells, images));
  }

  template std::shared_ptr<const CoarseMesh>
  make_mesh(const dealii::Triangulation<1> &, const dealii::Mapping<1> &);
  template std::shared_ptr<const CoarseMesh>
  make_mesh(const dealii::Triangulation<2> &, const dealii::Mapping<2> &);
  template std::shared_ptr<const CoarseMesh>
  make_mesh(const dealii::Triangulation<3> &, const dealii::Mapping<3> &);
} // namespace lobatto
