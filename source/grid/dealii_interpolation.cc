#include <lobatto/base/errors.h>
#include <lobatto/base/parallel.h>
#include <lobatto/grid/dealii.h>
#include <lobatto/grid/solution_copy.h>

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe_values.h>

#include <list>

#include "dealii_points.h"

namespace lobatto::internal
{
  namespace
  {
    /// The support points of one element, on one cell after the other.
    template <int dim>
    class SupportPoints
    {
    public:
      SupportPoints(const dealii::Mapping<dim> &mapping, const dealii::FiniteElement<dim> &element)
        : shape(shape_of(element.reference_cell()))
        , may_be_reordered(!element.reference_cell().is_hyper_cube() && element.degree > 2)
        , rule{from_dealii(element.get_unit_support_points())}
        , values(mapping,
                 element,
                 dealii::Quadrature<dim>(element.get_unit_support_points()),
                 dealii::update_quadrature_points | dealii::update_jacobians |
                   (may_be_reordered ? dealii::update_values : dealii::update_default))
      {
      }

      void
      reinit(const typename dealii::DoFHandler<dim>::active_cell_iterator &cell)
      {
        values.reinit(cell);
        std::vector<Jacobian> jacobians(rule.points.size());
        for (unsigned int q = 0; q < jacobians.size(); ++q)
          for (unsigned int i = 0; i < dim; ++i)
            for (unsigned int j = 0; j < dim; ++j)
              jacobians[q].columns[j][i] = values.jacobian(q)[i][j];
        points.start(dim, std::array<std::size_t, 1>(), rule);
        points.set_slot(0, {shape}, from_dealii(values.get_quadrature_points()), jacobians);
      }

      /// The point of an unknown. FE_Fekete and FE_FeketeTet reorder their functions cell by cell.
      unsigned int
      point_of(const unsigned int dof) const
      {
        unsigned int q = dof;
        for (unsigned int other = 0; may_be_reordered && other < rule.points.size(); ++other)
          if (values.shape_value(dof, other) > values.shape_value(dof, q))
            q = other;
        return q;
      }

      MappedPoints points;

    private:
      CellShape             shape;
      bool                  may_be_reordered;
      ReferencePoints       rule;
      dealii::FEValues<dim> values;
    };

    template <int dim>
    void
    check_elements(const dealii::DoFHandler<dim> &handler,
                   const Solution                &solution,
                   const std::size_t              n_components)
    {
      if (solution.dimension() != dim)
        throw std::invalid_argument("the solution has another dimension than the DoFHandler");
      for (unsigned int index = 0; index < handler.get_fe_collection().size(); ++index)
        if (const dealii::FiniteElement<dim> &element = handler.get_fe(index);
            element.n_components() != n_components ||
            (element.n_dofs_per_cell() > 0 &&
             !(element.has_support_points() && element.is_primitive())))
          throw std::invalid_argument(
            "the element " + element.get_name() +
            " needs support points, and as many components as the solution");
    }
  } // namespace

  template <int dim>
  std::vector<std::pair<dealii::types::global_dof_index, double>>
  values_at_support_points(const Solution                &solution,
                           const dealii::Mapping<dim>    &mapping,
                           const dealii::DoFHandler<dim> &dof_handler)
  {
    std::list<SolutionCopy>                                             components;
    std::vector<typename dealii::DoFHandler<dim>::active_cell_iterator> cells;
    std::map<unsigned int, SupportPoints<dim>>                          by_element;
    const auto support_of = [&](const std::size_t c) -> const SupportPoints<dim> & {
      SupportPoints<dim> &support =
        by_element.try_emplace(cells[c]->active_fe_index(), mapping, cells[c]->get_fe())
          .first->second;
      support.reinit(cells[c]);
      return support;
    };

    std::vector<BoundingBox> boxes;
    parallel::collectively(solution.communicator(), [&] {
      components.emplace_back(solution);
      for (const std::shared_ptr<const Solution> &further : solution.further_components())
        components.emplace_back(*further);
      check_elements(dof_handler, solution, components.size());
      for (const auto &cell : dof_handler.active_cell_iterators())
        if (cell->is_locally_owned() && cell->get_fe().n_dofs_per_cell() > 0)
          cells.push_back(cell);
      boxes = covering_boxes(cells.size(), [&](const std::size_t c) {
        const MappedPoints &points = support_of(c).points;
        BoundingBox         box;
        for (std::size_t q = 0; q < points.size(); ++q)
          box.include(points.position(q));
        return box;
      });
    });
    for (SolutionCopy &component : components)
      component.fetch(boxes);

    std::vector<std::pair<dealii::types::global_dof_index, double>> result;
    parallel::collectively(solution.communicator(), [&] {
      std::vector<dealii::types::global_dof_index> indices;
      std::vector<std::vector<double>>             values;
      for (std::size_t c = 0; c < cells.size(); ++c)
        {
          const SupportPoints<dim> &support = support_of(c);
          indices.resize(support.points.size());
          cells[c]->get_dof_indices(indices);
          values.clear();
          for (const SolutionCopy &component : components)
            component.evaluate(support.points.locations(), {}, values.emplace_back(indices.size()));
          for (unsigned int dof = 0; dof < indices.size(); ++dof)
            if (dof_handler.locally_owned_dofs().is_element(indices[dof]))
              {
                const unsigned int q = support.point_of(dof);
                result.emplace_back(
                  indices[dof], values[cells[c]->get_fe().system_to_component_index(dof).first][q]);
                if (std::isnan(result.back().second))
                  throw InputError("Mesh",
                                   "the solution has no value at the support point " +
                                     format_point(support.points.position(q), dim));
              }
        }
    });
    return result;
  }

  template std::vector<std::pair<dealii::types::global_dof_index, double>>
  values_at_support_points(const Solution &,
                           const dealii::Mapping<1> &,
                           const dealii::DoFHandler<1> &);
  template std::vector<std::pair<dealii::types::global_dof_index, double>>
  values_at_support_points(const Solution &,
                           const dealii::Mapping<2> &,
                           const dealii::DoFHandler<2> &);
  template std::vector<std::pair<dealii::types::global_dof_index, double>>
  values_at_support_points(const Solution &,
                           const dealii::Mapping<3> &,
                           const dealii::DoFHandler<3> &);
} // namespace lobatto::internal
