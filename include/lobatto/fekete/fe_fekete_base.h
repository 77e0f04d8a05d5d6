// What FE_Fekete and FE_FeketeTet share. On simplices, deal.II 9.4 gives a cell the indices of a
// line or face in their stored order, however the cell is turned. So these elements reorder their
// shape functions cell by cell in FEValues, until neighbours agree on the node of every index.
#pragma once

#include <lobatto/numerics/point.h>

#include <deal.II/base/quadrature.h>
#include <deal.II/fe/fe_poly.h>

namespace lobatto::internal
{
  template <int dim>
  class FE_FeketeBase : public dealii::FE_Poly<dim>
  {
  public:
    using Cell = typename dealii::Triangulation<dim>::cell_iterator;

    /// Entry i is the unit support point of degree of freedom i on that cell.
    virtual const std::vector<unsigned int> &
    nodes_of_dofs(const Cell &cell) const = 0;

    std::pair<dealii::Table<2, bool>, std::vector<unsigned int>>
    get_constant_modes() const override;

    /// Throws from degree 3, where VectorTools::interpolate would otherwise be silently wrong.
    void
    convert_generalized_support_point_values_to_dof_values(
      const std::vector<dealii::Vector<double>> &support_point_values,
      std::vector<double>                       &nodal_values) const override;

    /// Throws: no one matrix serves all orientations of a cell.
    const dealii::FullMatrix<double> &
    get_prolongation_matrix(unsigned int child, const dealii::RefinementCase<dim> &) const override;

    /// Throws, for the same reason.
    const dealii::FullMatrix<double> &
    get_restriction_matrix(unsigned int child, const dealii::RefinementCase<dim> &) const override;

  protected:
    using ElementData   = typename dealii::FiniteElement<dim>::InternalDataBase;
    using MappingData   = typename dealii::Mapping<dim>::InternalDataBase;
    using MappingOutput = dealii::internal::FEValuesImplementation::MappingRelatedData<dim>;
    using Output        = dealii::internal::FEValuesImplementation::FiniteElementRelatedData<dim>;

    /// The Lagrange element of the nodes, which must be in deal.II's order.
    FE_FeketeBase(unsigned int polynomial_degree, const std::vector<Point> &nodes);

    std::unique_ptr<ElementData>
    get_data(dealii::UpdateFlags            flags,
             const dealii::Mapping<dim>    &mapping,
             const dealii::Quadrature<dim> &quadrature,
             Output                        &output) const override;

    void
    fill_fe_values(const Cell                        &cell,
                   dealii::CellSimilarity::Similarity similarity,
                   const dealii::Quadrature<dim>     &quadrature,
                   const dealii::Mapping<dim>        &mapping,
                   const MappingData                 &mapping_data,
                   const MappingOutput               &mapping_output,
                   const ElementData                 &data,
                   Output                            &output) const override;

    using dealii::FE_Poly<dim>::fill_fe_face_values;

    void
    fill_fe_face_values(const Cell                             &cell,
                        unsigned int                            face,
                        const dealii::hp::QCollection<dim - 1> &quadrature,
                        const dealii::Mapping<dim>             &mapping,
                        const MappingData                      &mapping_data,
                        const MappingOutput                    &mapping_output,
                        const ElementData                      &data,
                        Output                                 &output) const override;

    /// Throws: subfaces are not supported.
    void
    fill_fe_subface_values(const Cell &,
                           unsigned int,
                           unsigned int,
                           const dealii::Quadrature<dim - 1> &,
                           const dealii::Mapping<dim> &,
                           const MappingData &,
                           const MappingOutput &,
                           const ElementData &,
                           Output &) const override;

  private:
    void
    reorder(const Cell &cell, dealii::UpdateFlags flags, Output &output) const;
  };

  /// A Gauss rule on the triangle or tetrahedron that is exact to the given total degree.
  template <int dim>
  dealii::Quadrature<dim>
  simplex_quadrature(unsigned int degree);

  extern template class FE_FeketeBase<2>;
  extern template class FE_FeketeBase<3>;
} // namespace lobatto::internal
