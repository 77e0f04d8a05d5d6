// The continuous Lagrange element on the Fekete points of a triangle, for use with deal.II
// (Pasquetti and Rapetti's Fekete-Gauss element). docs/fe-fekete.md shows an assembly loop.
//
// In 2D, DoFHandler lists the indices of a line in the line's own direction, whichever way a cell
// runs along it. So on a cell that sees a line reversed, FEValues gives that line's shape functions
// in reverse order too. Whatever goes through FEValues is then right; what pairs a cell's indices
// with the unit support points is not, and <lobatto/fekete/fekete_tools.h> replaces it.
#pragma once

#include <deal.II/base/quadrature.h>
#include <deal.II/fe/fe_poly.h>

namespace lobatto
{
  /// A Gauss rule on the triangle that is exact to the given total degree, however high.
  dealii::Quadrature<2>
  triangle_quadrature(unsigned int degree);

  class FE_Fekete : public dealii::FE_Poly<2>
  {
  public:
    /// Throws an InputError unless the degree is from 1 to 24.
    explicit FE_Fekete(unsigned int polynomial_degree);

    std::string
    get_name() const override;

    std::unique_ptr<dealii::FiniteElement<2>>
    clone() const override;

    bool
    has_support_on_face(unsigned int shape_index, unsigned int face) const override;

    unsigned int
    face_to_cell_index(unsigned int face_dof_index,
                       unsigned int face,
                       bool         face_orientation = true,
                       bool         face_flip        = false,
                       bool         face_rotation    = false) const override;

    std::pair<dealii::Table<2, bool>, std::vector<unsigned int>>
    get_constant_modes() const override;

    /// Throws from degree 3, where VectorTools::interpolate would otherwise be silently wrong.
    void
    convert_generalized_support_point_values_to_dof_values(
      const std::vector<dealii::Vector<double>> &support_point_values,
      std::vector<double>                       &nodal_values) const override;

    /// Throws: no one matrix serves all orientations of a cell's lines.
    const dealii::FullMatrix<double> &
    get_prolongation_matrix(unsigned int child, const dealii::RefinementCase<2> &) const override;

    /// Throws, for the same reason.
    const dealii::FullMatrix<double> &
    get_restriction_matrix(unsigned int child, const dealii::RefinementCase<2> &) const override;

  protected:
    using Cell          = dealii::Triangulation<2>::cell_iterator;
    using MappingData   = dealii::Mapping<2>::InternalDataBase;
    using MappingOutput = dealii::internal::FEValuesImplementation::MappingRelatedData<2>;
    using Output        = dealii::internal::FEValuesImplementation::FiniteElementRelatedData<2>;

    std::unique_ptr<InternalDataBase>
    get_data(dealii::UpdateFlags          flags,
             const dealii::Mapping<2>    &mapping,
             const dealii::Quadrature<2> &quadrature,
             Output                      &output) const override;

    void
    fill_fe_values(const Cell                        &cell,
                   dealii::CellSimilarity::Similarity similarity,
                   const dealii::Quadrature<2>       &quadrature,
                   const dealii::Mapping<2>          &mapping,
                   const MappingData                 &mapping_data,
                   const MappingOutput               &mapping_output,
                   const InternalDataBase            &data,
                   Output                            &output) const override;

    using dealii::FE_Poly<2>::fill_fe_face_values;

    void
    fill_fe_face_values(const Cell                       &cell,
                        unsigned int                      face,
                        const dealii::hp::QCollection<1> &quadrature,
                        const dealii::Mapping<2>         &mapping,
                        const MappingData                &mapping_data,
                        const MappingOutput              &mapping_output,
                        const InternalDataBase           &data,
                        Output                           &output) const override;

    /// Throws: subfaces are not supported.
    void
    fill_fe_subface_values(const Cell &,
                           unsigned int,
                           unsigned int,
                           const dealii::Quadrature<1> &,
                           const dealii::Mapping<2> &,
                           const MappingData &,
                           const MappingOutput &,
                           const InternalDataBase &,
                           Output &) const override;

  private:
    void
    follow_line_directions(const Cell &cell, dealii::UpdateFlags flags, Output &output) const;
  };
} // namespace lobatto
