// The continuous Lagrange element on the symmetric Fekete points of a tetrahedron, for use with
// deal.II. docs/fe-fekete.md shows an assembly loop.
//
// deal.II 9.4 calls every line of a tetrahedron correctly oriented, and has no table to reorder the
// indices of a triangular face. So this element orients them itself. It sorts a cell's vertices by
// (x, y, z), on which all cells and all ranks agree, and the indices of a line or face count its
// nodes as seen from its sorted vertices. Whatever goes through FEValues is then right; what pairs
// indices with the unit support points is not, and <lobatto/fekete/fekete_tet_tools.h> replaces it.
#pragma once

#include <lobatto/fekete/fe_fekete_base.h>

#include <map>

namespace lobatto
{
  /// A Gauss rule on the tetrahedron that is exact to the given total degree, however high. For
  /// faces there is triangle_quadrature(), in <lobatto/fekete/fe_fekete.h>.
  dealii::Quadrature<3>
  tetrahedron_quadrature(unsigned int degree);

  class FE_FeketeTet : public internal::FE_FeketeBase<3>
  {
  public:
    /// Throws an InputError unless the degree is from 1 to 12.
    explicit FE_FeketeTet(unsigned int polynomial_degree);

    std::string
    get_name() const override;

    std::unique_ptr<dealii::FiniteElement<3>>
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
    /// The result of nodes_of_dofs() for each order of the vertices, from the least to the
    /// greatest.
    std::map<std::array<unsigned int, 4>, std::vector<unsigned int>> node_orders;

    /// For each shape function, whether its node lies on each face.
    std::vector<std::array<bool, 4>> is_on_face;
  };
} // namespace lobatto
