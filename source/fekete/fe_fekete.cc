#include <lobatto/fekete/fe_fekete.h>
#include <lobatto/fekete/points.h>
#include <lobatto/numerics/polynomials.h>
#include <lobatto/numerics/quadrature.h>
#include <lobatto/numerics/triangle_basis.h>

#include <deal.II/grid/tria_accessor.h>
#include <deal.II/lac/vector.h>

#include <bit>
#include <numeric>

namespace lobatto
{
  namespace
  {
    /// The Lagrange polynomials of the Fekete points, as deal.II wants them.
    class FeketePolynomials : public dealii::ScalarPolynomialsBase<2>
    {
    public:
      explicit FeketePolynomials(const unsigned int total_degree)
        : ScalarPolynomialsBase(total_degree, triangle_basis_size(total_degree))
        , coefficients(expand_derivatives(total_degree))
      {
      }

      void
      evaluate(const dealii::Point<2>            &p,
               std::vector<double>               &values,
               std::vector<dealii::Tensor<1, 2>> &first,
               std::vector<dealii::Tensor<2, 2>> &second,
               std::vector<dealii::Tensor<3, 2>> &third,
               std::vector<dealii::Tensor<4, 2>> &fourth) const override
      {
        for (unsigned int i = 0; i < values.size(); ++i)
          values[i] = compute_value(i, p);
        fill(first, p);
        fill(second, p);
        fill(third, p);
        fill(fourth, p);
      }

      double
      compute_value(const unsigned int i, const dealii::Point<2> &p) const override
      {
        return partial(0, 0, i, p);
      }

      dealii::Tensor<1, 2>
      compute_1st_derivative(const unsigned int i, const dealii::Point<2> &p) const override
      {
        return derivative<1>(i, p);
      }

      dealii::Tensor<2, 2>
      compute_2nd_derivative(const unsigned int i, const dealii::Point<2> &p) const override
      {
        return derivative<2>(i, p);
      }

      dealii::Tensor<3, 2>
      compute_3rd_derivative(const unsigned int i, const dealii::Point<2> &p) const override
      {
        return derivative<3>(i, p);
      }

      dealii::Tensor<4, 2>
      compute_4th_derivative(const unsigned int i, const dealii::Point<2> &p) const override
      {
        return derivative<4>(i, p);
      }

      dealii::Tensor<1, 2>
      compute_grad(const unsigned int i, const dealii::Point<2> &p) const override
      {
        return derivative<1>(i, p);
      }

      dealii::Tensor<2, 2>
      compute_grad_grad(const unsigned int i, const dealii::Point<2> &p) const override
      {
        return derivative<2>(i, p);
      }

      std::unique_ptr<dealii::ScalarPolynomialsBase<2>>
      clone() const override
      {
        return std::make_unique<FeketePolynomials>(*this);
      }

      std::string
      name() const override
      {
        return "FeketePolynomials";
      }

    private:
      /// Entry [order][k] holds, in the orthonormal basis, the derivatives of that order of which k
      /// are along y.
      using Coefficients = std::array<std::vector<Matrix>, 5>;

      static std::shared_ptr<const Coefficients>
      expand_derivatives(const unsigned int total_degree)
      {
        const std::vector<Point>    nodes = fekete_points(total_degree);
        const TriangleLagrangeBasis basis(total_degree, nodes);
        const auto [along_x, along_y] = basis.derivatives(nodes);

        Coefficients result = {{{basis.coefficients()}}};
        for (std::size_t order = 1; order < result.size(); ++order)
          {
            for (const Matrix &lower : result[order - 1])
              result[order].push_back(multiply(lower, along_x));
            result[order].push_back(multiply(result[order - 1].back(), along_y));
          }
        return std::make_shared<const Coefficients>(std::move(result));
      }

      double
      partial(const unsigned int      order,
              const unsigned int      along_y,
              const unsigned int      i,
              const dealii::Point<2> &p) const
      {
        // deal.II asks for one shape function after another at the same point.
        thread_local Point  last_point;
        thread_local Matrix modes;
        if (const Point point(p[0], p[1]); point != last_point || modes.columns() != n())
          {
            last_point = point;
            modes      = triangle_basis_values(degree(), {&point, 1});
          }
        const std::span<const double> column = (*coefficients)[order][along_y].column(i);
        return std::transform_reduce(column.begin(), column.end(), modes.data(), 0.);
      }

      template <int order>
      dealii::Tensor<order, 2>
      derivative(const unsigned int i, const dealii::Point<2> &p) const
      {
        std::array<double, order + 1> partials;
        for (unsigned int k = 0; k <= order; ++k)
          partials[k] = partial(order, k, i, p);
        // The bits of an entry's number are its indices, and each 1 is a derivative along y.
        dealii::Tensor<order, 2> result;
        for (unsigned int entry = 0; entry < 1U << order; ++entry)
          result[result.unrolled_to_component_indices(entry)] = partials[std::popcount(entry)];
        return result;
      }

      template <int order>
      void
      fill(std::vector<dealii::Tensor<order, 2>> &derivatives, const dealii::Point<2> &p) const
      {
        for (unsigned int i = 0; i < derivatives.size(); ++i)
          derivatives[i] = derivative<order>(i, p);
      }

      std::shared_ptr<const Coefficients> coefficients;
    };

    dealii::FiniteElementData<2>
    element_data(const unsigned int degree)
    {
      const auto n_nodes = static_cast<unsigned int>(fekete_points(degree).size());
      return {std::vector<unsigned int>{1, degree - 1, n_nodes - 3 * degree},
              dealii::ReferenceCells::Triangle,
              1,
              degree,
              dealii::FiniteElementData<2>::H1};
    }

    template <typename Entry>
    void
    reverse_rows(dealii::Table<2, Entry> &table, const unsigned int first, const unsigned int count)
    {
      for (unsigned int k = 0; k < count / 2; ++k)
        for (unsigned int q = 0; q < table.n_cols(); ++q)
          std::swap(table(first + k, q), table(first + count - 1 - k, q));
    }

    [[noreturn]] void
    unsupported(const std::string &what)
    {
      throw std::logic_error("FE_Fekete does not support " + what);
    }
  } // namespace

  dealii::Quadrature<2>
  triangle_quadrature(const unsigned int degree)
  {
    const ReferencePoints         rule = cell_quadrature(CellShape::triangle, degree);
    std::vector<dealii::Point<2>> points;
    points.reserve(rule.points.size());
    for (const Point &p : rule.points)
      points.emplace_back(p[0], p[1]);
    return {points, rule.weights};
  }

  FE_Fekete::FE_Fekete(const unsigned int polynomial_degree)
    : FE_Poly(FeketePolynomials(polynomial_degree),
              element_data(polynomial_degree),
              {false},
              {dealii::ComponentMask(1, true)})
  {
    for (const Point &node : fekete_points(degree))
      unit_support_points.emplace_back(node[0], node[1]);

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

  std::pair<dealii::Table<2, bool>, std::vector<unsigned int>>
  FE_Fekete::get_constant_modes() const
  {
    dealii::Table<2, bool> modes(1, n_dofs_per_cell());
    modes.fill(true);
    return {modes, {0}};
  }

  void
  FE_Fekete::convert_generalized_support_point_values_to_dof_values(
    const std::vector<dealii::Vector<double>> &support_point_values,
    std::vector<double>                       &nodal_values) const
  {
    if (degree > 2)
      unsupported("VectorTools::interpolate; call lobatto::fekete_tools::interpolate");
    for (unsigned int i = 0; i < n_dofs_per_cell(); ++i)
      nodal_values[i] = support_point_values[i][0];
  }

  const dealii::FullMatrix<double> &
  FE_Fekete::get_prolongation_matrix(unsigned int, const dealii::RefinementCase<2> &) const
  {
    unsupported("transfer between mesh levels");
  }

  const dealii::FullMatrix<double> &
  FE_Fekete::get_restriction_matrix(unsigned int, const dealii::RefinementCase<2> &) const
  {
    unsupported("transfer between mesh levels");
  }

  std::unique_ptr<FE_Fekete::InternalDataBase>
  FE_Fekete::get_data(const dealii::UpdateFlags    flags,
                      const dealii::Mapping<2>    &mapping,
                      const dealii::Quadrature<2> &quadrature,
                      Output                      &output) const
  {
    // For cells, FE_Poly writes the values to the output once and keeps no copy.
    auto  data   = FE_Poly::get_data(flags, mapping, quadrature, output);
    auto &values = static_cast<InternalData &>(*data).shape_values;
    if (values.empty())
      values = output.shape_values;
    return data;
  }

  void
  FE_Fekete::fill_fe_values(const Cell &cell,
                            dealii::CellSimilarity::Similarity /*similarity*/,
                            const dealii::Quadrature<2> &quadrature,
                            const dealii::Mapping<2>    &mapping,
                            const MappingData           &mapping_data,
                            const MappingOutput         &mapping_output,
                            const InternalDataBase      &data,
                            Output                      &output) const
  {
    // A translate of the last cell may still see its lines in other directions.
    FE_Poly::fill_fe_values(cell,
                            dealii::CellSimilarity::none,
                            quadrature,
                            mapping,
                            mapping_data,
                            mapping_output,
                            data,
                            output);
    if (data.update_each & dealii::update_values)
      for (unsigned int i = 3; i < 3 * degree; ++i)
        for (unsigned int q = 0; q < quadrature.size(); ++q)
          output.shape_values(i, q) = static_cast<const InternalData &>(data).shape_values(i, q);
    follow_line_directions(cell, data.update_each, output);
  }

  void
  FE_Fekete::fill_fe_face_values(const Cell                       &cell,
                                 const unsigned int                face,
                                 const dealii::hp::QCollection<1> &quadrature,
                                 const dealii::Mapping<2>         &mapping,
                                 const MappingData                &mapping_data,
                                 const MappingOutput              &mapping_output,
                                 const InternalDataBase           &data,
                                 Output                           &output) const
  {
    FE_Poly::fill_fe_face_values(
      cell, face, quadrature, mapping, mapping_data, mapping_output, data, output);
    follow_line_directions(cell, data.update_each, output);
  }

  void
  FE_Fekete::fill_fe_subface_values(const Cell &,
                                    unsigned int,
                                    unsigned int,
                                    const dealii::Quadrature<1> &,
                                    const dealii::Mapping<2> &,
                                    const MappingData &,
                                    const MappingOutput &,
                                    const InternalDataBase &,
                                    Output &) const
  {
    unsupported("FESubfaceValues");
  }

  void
  FE_Fekete::follow_line_directions(const Cell               &cell,
                                    const dealii::UpdateFlags flags,
                                    Output                   &output) const
  {
    const unsigned int count = n_dofs_per_line();
    for (const unsigned int line : cell->line_indices())
      if (!cell->line_orientation(line))
        {
          const unsigned int first = 3 + line * count;
          if (flags & dealii::update_values)
            reverse_rows(output.shape_values, first, count);
          if (flags & dealii::update_gradients)
            reverse_rows(output.shape_gradients, first, count);
          if (flags & dealii::update_hessians)
            reverse_rows(output.shape_hessians, first, count);
          if (flags & dealii::update_3rd_derivatives)
            reverse_rows(output.shape_3rd_derivatives, first, count);
        }
  }
} // namespace lobatto
