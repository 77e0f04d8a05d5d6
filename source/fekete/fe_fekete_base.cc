#include <lobatto/base/assertions.h>
#include <lobatto/fekete/fe_fekete_base.h>
#include <lobatto/numerics/quadrature.h>

#include <deal.II/lac/vector.h>

#include "fe_fekete_polynomials.h"

namespace lobatto::internal
{
  namespace
  {
    template <int dim>
    dealii::FiniteElementData<dim>
    element_data(const unsigned int degree)
    {
      // An entity of dimension d has (degree - 1) choose d inner nodes.
      std::vector<unsigned int> counts = {1};
      for (unsigned int d = 1; d <= dim; ++d)
        counts.push_back(degree > d ? counts.back() * (degree - d) / d : 0);
      return {counts,
              dealii::ReferenceCells::get_simplex<dim>(),
              1,
              degree,
              dealii::FiniteElementData<dim>::H1};
    }

    template <int dim>
    std::vector<dealii::Point<dim>>
    unit_points(const std::vector<Point> &points)
    {
      std::vector<dealii::Point<dim>> result(points.size());
      for (std::size_t i = 0; i < points.size(); ++i)
        for (unsigned int d = 0; d < dim; ++d)
          result[i][d] = points[i][d];
      return result;
    }

    /// Makes row i what row `order[i]` was.
    template <typename Entry>
    void
    permute_rows(dealii::Table<2, Entry> &table, const std::vector<unsigned int> &order)
    {
      LOBATTO_ASSERT(table.n_rows() == order.size());
      for (unsigned int i = 0; i < order.size(); ++i)
        {
          // Earlier swaps have moved the wanted row along its cycle.
          unsigned int source = order[i];
          while (source < i)
            source = order[source];
          if (source != i)
            std::swap_ranges(table[i].begin(), table[i].end(), table[source].begin());
        }
    }

    template <int dim>
    [[noreturn]] void
    unsupported(const std::string &what)
    {
      throw std::logic_error((dim == 2 ? "FE_Fekete" : "FE_FeketeTet") +
                             (" does not support " + what));
    }
  } // namespace

  template <int dim>
  dealii::Quadrature<dim>
  simplex_quadrature(const unsigned int degree)
  {
    const ReferencePoints rule =
      cell_quadrature(dim == 2 ? CellShape::triangle : CellShape::tetrahedron, degree);
    return {unit_points<dim>(rule.points), rule.weights};
  }

  template <int dim>
  FE_FeketeBase<dim>::FE_FeketeBase(const unsigned int        polynomial_degree,
                                    const std::vector<Point> &nodes)
    : dealii::FE_Poly<dim>(FeketePolynomials<dim>(polynomial_degree, nodes),
                           element_data<dim>(polynomial_degree),
                           {false},
                           {dealii::ComponentMask(1, true)})
  {
    this->unit_support_points = unit_points<dim>(nodes);
  }

  template <int dim>
  std::pair<dealii::Table<2, bool>, std::vector<unsigned int>>
  FE_FeketeBase<dim>::get_constant_modes() const
  {
    dealii::Table<2, bool> modes(1, this->n_dofs_per_cell());
    modes.fill(true);
    return {modes, {0}};
  }

  template <int dim>
  void
  FE_FeketeBase<dim>::convert_generalized_support_point_values_to_dof_values(
    const std::vector<dealii::Vector<double>> &support_point_values,
    std::vector<double>                       &nodal_values) const
  {
    if (this->degree > 2)
      unsupported<dim>(dim == 2
                         ? "VectorTools::interpolate; call lobatto::fekete_tools::interpolate"
                         : "VectorTools::interpolate; call lobatto::fekete_tet_tools::interpolate");
    for (unsigned int i = 0; i < this->n_dofs_per_cell(); ++i)
      nodal_values[i] = support_point_values[i][0];
  }

  template <int dim>
  const dealii::FullMatrix<double> &
  FE_FeketeBase<dim>::get_prolongation_matrix(unsigned int,
                                              const dealii::RefinementCase<dim> &) const
  {
    unsupported<dim>("transfer between mesh levels");
  }

  template <int dim>
  const dealii::FullMatrix<double> &
  FE_FeketeBase<dim>::get_restriction_matrix(unsigned int,
                                             const dealii::RefinementCase<dim> &) const
  {
    unsupported<dim>("transfer between mesh levels");
  }

  template <int dim>
  std::unique_ptr<typename FE_FeketeBase<dim>::ElementData>
  FE_FeketeBase<dim>::get_data(const dealii::UpdateFlags      flags,
                               const dealii::Mapping<dim>    &mapping,
                               const dealii::Quadrature<dim> &quadrature,
                               Output                        &output) const
  {
    // For cells, FE_Poly writes the values to the output once and keeps no copy.
    auto  data   = dealii::FE_Poly<dim>::get_data(flags, mapping, quadrature, output);
    auto &values = static_cast<typename dealii::FE_Poly<dim>::InternalData &>(*data).shape_values;
    if (values.empty())
      values = output.shape_values;
    return data;
  }

  template <int dim>
  void
  FE_FeketeBase<dim>::fill_fe_values(const Cell &cell,
                                     dealii::CellSimilarity::Similarity /*similarity*/,
                                     const dealii::Quadrature<dim> &quadrature,
                                     const dealii::Mapping<dim>    &mapping,
                                     const MappingData             &mapping_data,
                                     const MappingOutput           &mapping_output,
                                     const ElementData             &data,
                                     Output                        &output) const
  {
    // A translate of the last cell may still need another order.
    dealii::FE_Poly<dim>::fill_fe_values(cell,
                                         dealii::CellSimilarity::none,
                                         quadrature,
                                         mapping,
                                         mapping_data,
                                         mapping_output,
                                         data,
                                         output);
    const auto &values =
      static_cast<const typename dealii::FE_Poly<dim>::InternalData &>(data).shape_values;
    if (data.update_each & dealii::update_values)
      for (unsigned int i = 0; i < values.n_rows(); ++i)
        std::copy(values[i].begin(), values[i].end(), output.shape_values[i].begin());
    reorder(cell, data.update_each, output);
  }

  template <int dim>
  void
  FE_FeketeBase<dim>::fill_fe_face_values(const Cell                             &cell,
                                          const unsigned int                      face,
                                          const dealii::hp::QCollection<dim - 1> &quadrature,
                                          const dealii::Mapping<dim>             &mapping,
                                          const MappingData                      &mapping_data,
                                          const MappingOutput                    &mapping_output,
                                          const ElementData                      &data,
                                          Output                                 &output) const
  {
    dealii::FE_Poly<dim>::fill_fe_face_values(
      cell, face, quadrature, mapping, mapping_data, mapping_output, data, output);
    reorder(cell, data.update_each, output);
  }

  template <int dim>
  void
  FE_FeketeBase<dim>::fill_fe_subface_values(const Cell &,
                                             unsigned int,
                                             unsigned int,
                                             const dealii::Quadrature<dim - 1> &,
                                             const dealii::Mapping<dim> &,
                                             const MappingData &,
                                             const MappingOutput &,
                                             const ElementData &,
                                             Output &) const
  {
    unsupported<dim>("FESubfaceValues");
  }

  template <int dim>
  void
  FE_FeketeBase<dim>::reorder(const Cell               &cell,
                              const dealii::UpdateFlags flags,
                              Output                   &output) const
  {
    const std::vector<unsigned int> &order = nodes_of_dofs(cell);
    if (flags & dealii::update_values)
      permute_rows(output.shape_values, order);
    if (flags & dealii::update_gradients)
      permute_rows(output.shape_gradients, order);
    if (flags & dealii::update_hessians)
      permute_rows(output.shape_hessians, order);
    if (flags & dealii::update_3rd_derivatives)
      permute_rows(output.shape_3rd_derivatives, order);
  }

  template class FE_FeketeBase<2>;
  template class FE_FeketeBase<3>;
  template dealii::Quadrature<2>
  simplex_quadrature<2>(unsigned int);
  template dealii::Quadrature<3>
  simplex_quadrature<3>(unsigned int);
} // namespace lobatto::internal
