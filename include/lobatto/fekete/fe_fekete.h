// The continuous Lagrange element on the Fekete points of a triangle, for use with deal.II
// (Pasquetti and Rapetti's Fekete-Gauss element). docs/fe-fekete.md shows an assembly loop.
//
// In 2D, DoFHandler lists the indices of a line in the line's own direction, whichever way a cell
// runs along it. So on a cell that sees a line reversed, FEValues gives that line's shape functions
// in reverse order too. Whatever goes through FEValues is then right; what pairs a cell's indices
// with the unit support points is not, and <lobatto/fekete/fekete_tools.h> replaces it.
#pragma once

#include <lobatto/fekete/fe_fekete_base.h>

namespace lobatto
{
  /// A Gauss rule on the triangle that is exact to the given total degree, however high.
  dealii::Quadrature<2>
  triangle_quadrature(unsigned int degree);

  class FE_Fekete : public internal::FE_FeketeBase<2>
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

    const std::vector<unsigned int> &
    nodes_of_dofs(const Cell &cell) const override;

  private:
    /// The results of nodes_of_dofs(). Bit l of the index is set if the cell sees line l reversed.
    std::array<std::vector<unsigned int>, 8> node_orders;
  };
} // namespace lobatto
