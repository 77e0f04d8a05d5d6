#include <lobatto/fekete/fe_fekete.h>
#include <lobatto/fekete/points.h>
#include <lobatto/numerics/polynomials.h>
#include <lobatto/numerics/quadrature.h>

#include <deal.II/grid/tria_accessor.h>

#include <algorithm>
#include <numeric>

namespace lobatto
{
  dealii::Quadrature<2>
  triangle_quadrature(const unsigned int degree)
  {
    return internal::simplex_quadrature<2>(degree);
  }

  FE_Fekete::FE_Fekete(const unsigned int polynomial_degree)
    : FE_FeketeBase(polynomial_degree, fekete_points(polynomial_degree))
  {
    for (unsigned int reversed = 0; reversed < node_orders.size(); ++reversed)
      {
        std::vector<unsigned int> &order = node_orders[reversed];
        order.resize(n_dofs_per_cell());
        std::iota(order.begin(), order.end(), 0);
        for (unsigned int line = 0; line < 3; ++line)
          if ((reversed >> line & 1U) != 0)
            std::ranges::reverse(std::span(order).subspan(3 + line * (degree - 1), degree - 1));
      }

    // A line has its two vertices first.
    std::vector<double> line_nodes = gauss_lobatto(degree + 1).points;
    std::rotate(line_nodes.begin() + 1, line_nodes.end() - 1, line_nodes.end());
    for (auto &face_points : unit_face_support_points)
      for (const double x : line_nodes)
        face_points.emplace_back(x);

    // The halves of a refined line keep its direction. Their hanging nodes are the midpoint, and
    // the inner nodes of each half.
    std::vector<double> hanging = {0.5};
    for (const double half : {0, 1})
      for (unsigned int k = 2; k <= degree; ++k)
        hanging.push_back((half + line_nodes[k]) / 2);
    const Matrix weights = lagrange_values(line_nodes, hanging);
    interface_constraints.reinit(weights.rows(), weights.columns());
    for (std::size_t i = 0; i < weights.rows(); ++i)
      for (std::size_t j = 0; j < weights.columns(); ++j)
        interface_constraints(i, j) = weights(i, j);
  }

  std::string
  FE_Fekete::get_name() const
  {
    return "FE_Fekete<2>(" + std::to_string(degree) + ")";
  }

  std::unique_ptr<dealii::FiniteElement<2>>
  FE_Fekete::clone() const
  {
    return std::make_unique<FE_Fekete>(*this);
  }

  bool
  FE_Fekete::has_support_on_face(const unsigned int shape_index, const unsigned int face) const
  {
    if (shape_index < 3)
      return shape_index == face || shape_index == (face + 1) % 3;
    return shape_index < 3 * degree && (shape_index - 3) / (degree - 1) == face;
  }

  unsigned int
  FE_Fekete::face_to_cell_index(const unsigned int face_dof_index,
                                const unsigned int face,
                                const bool         face_orientation,
                                const bool /*face_flip*/,
                                const bool /*face_rotation*/) const
  {
    if (face_dof_index < 2)
      return (face + (face_orientation ? face_dof_index : 1 - face_dof_index)) % 3;
    return 3 + face * (degree - 1) + face_dof_index - 2;
  }

  const std::vector<unsigned int> &
  FE_Fekete::nodes_of_dofs(const Cell &cell) const
  {
    unsigned int reversed = 0;
    for (const unsigned int line : cell->line_indices())
      reversed |= cell->line_orientation(line) ? 0 : 1U << line;
    return node_orders[reversed];
  }
} // namespace lobatto
