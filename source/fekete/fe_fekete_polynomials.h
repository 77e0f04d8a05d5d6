// The Lagrange polynomials of nodes on a triangle or tetrahedron, as deal.II wants them.
#pragma once

#include <lobatto/numerics/tetrahedron_basis.h>
#include <lobatto/numerics/triangle_basis.h>

#include <deal.II/base/scalar_polynomials_base.h>

#include <map>
#include <mutex>
#include <numeric>

namespace lobatto::internal
{
  /// The polynomials and their derivatives, expanded in the orthonormal basis.
  template <int dim>
  class LagrangeExpansions
  {
  public:
    /// The axes of a partial derivative, in rising order.
    using Axes = std::vector<unsigned int>;

    LagrangeExpansions(const unsigned int degree, const std::span<const Point> nodes)
    {
      using Basis = std::conditional_t<dim == 2, TriangleLagrangeBasis, TetrahedronLagrangeBasis>;
      const Basis basis(degree, nodes);
      slopes     = basis.derivatives(nodes);
      entries[0] = {&(partials[{}] = basis.coefficients())};
    }

    /// Returns a matrix for each entry of the unrolled tensor of derivatives. Its column i holds
    /// the coefficients of that derivative of polynomial i. Few programs want the higher orders,
    /// which take tens of megabytes, so each is computed when first asked for.
    template <int order>
    const std::vector<const Matrix *> &
    of_order() const
    {
      if constexpr (order > 0)
        std::call_once(is_computed[order], [this] {
          using Tensor = dealii::Tensor<order, dim>;
          of_order<order - 1>();
          for (unsigned int entry = 0; entry < Tensor::n_independent_components; ++entry)
            {
              const auto indices = Tensor::unrolled_to_component_indices(entry);
              Axes       axes(order);
              for (unsigned int k = 0; k < order; ++k)
                axes[k] = indices[k];
              std::ranges::sort(axes);
              if (!partials.contains(axes))
                partials[axes] =
                  multiply(partials.at({axes.begin(), axes.end() - 1}), slopes[axes.back()]);
              entries[order].push_back(&partials[axes]);
            }
        });
      return entries[order];
    }

  private:
    /// deal.II asks for derivatives up to the fourth.
    static constexpr std::size_t n_orders = 5;

    /// Entry (i, j) of each is the derivative of polynomial j at node i.
    std::array<Matrix, dim> slopes;

    mutable std::map<Axes, Matrix>                            partials;
    mutable std::array<std::vector<const Matrix *>, n_orders> entries;
    mutable std::array<std::once_flag, n_orders>              is_computed;
  };

  template <int dim>
  class FeketePolynomials : public dealii::ScalarPolynomialsBase<dim>
  {
  public:
    FeketePolynomials(const unsigned int total_degree, const std::span<const Point> nodes)
      : dealii::ScalarPolynomialsBase<dim>(total_degree, nodes.size())
      , expansions(std::make_shared<const LagrangeExpansions<dim>>(total_degree, nodes))
    {
    }

    void
    evaluate(const dealii::Point<dim>            &p,
             std::vector<double>                 &values,
             std::vector<dealii::Tensor<1, dim>> &first,
             std::vector<dealii::Tensor<2, dim>> &second,
             std::vector<dealii::Tensor<3, dim>> &third,
             std::vector<dealii::Tensor<4, dim>> &fourth) const override
    {
      if (!values.empty())
        multiply(*expansions->template of_order<0>()[0], modes_at(p), values, Transpose::yes);
      fill(first, p);
      fill(second, p);
      fill(third, p);
      fill(fourth, p);
    }

    double
    compute_value(const unsigned int i, const dealii::Point<dim> &p) const override
    {
      return sum(expansions->template of_order<0>()[0]->column(i), p);
    }

    dealii::Tensor<1, dim>
    compute_1st_derivative(const unsigned int i, const dealii::Point<dim> &p) const override
    {
      return derivative<1>(i, p);
    }

    dealii::Tensor<2, dim>
    compute_2nd_derivative(const unsigned int i, const dealii::Point<dim> &p) const override
    {
      return derivative<2>(i, p);
    }

    dealii::Tensor<3, dim>
    compute_3rd_derivative(const unsigned int i, const dealii::Point<dim> &p) const override
    {
      return derivative<3>(i, p);
    }

    dealii::Tensor<4, dim>
    compute_4th_derivative(const unsigned int i, const dealii::Point<dim> &p) const override
    {
      return derivative<4>(i, p);
    }

    dealii::Tensor<1, dim>
    compute_grad(const unsigned int i, const dealii::Point<dim> &p) const override
    {
      return derivative<1>(i, p);
    }

    dealii::Tensor<2, dim>
    compute_grad_grad(const unsigned int i, const dealii::Point<dim> &p) const override
    {
      return derivative<2>(i, p);
    }

    std::unique_ptr<dealii::ScalarPolynomialsBase<dim>>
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
    /// Returns the orthonormal basis at the point, until the next call by this thread.
    std::span<const double>
    modes_at(const dealii::Point<dim> &p) const
    {
      // deal.II asks for one shape function after another at the same point.
      thread_local Point  last_point;
      thread_local Matrix modes;
      Point               point;
      for (unsigned int d = 0; d < dim; ++d)
        point[d] = p[d];
      if (point != last_point || modes.columns() != this->n())
        {
          last_point = point;
          modes      = (dim == 2 ? triangle_basis_values : tetrahedron_basis_values)(this->degree(),
                                                                                {&point, 1});
        }
      return {modes.data(), modes.columns()};
    }

    double
    sum(const std::span<const double> coefficients, const dealii::Point<dim> &p) const
    {
      return std::transform_reduce(
        coefficients.begin(), coefficients.end(), modes_at(p).data(), 0.);
    }

    template <int order>
    dealii::Tensor<order, dim>
    derivative(const unsigned int i, const dealii::Point<dim> &p) const
    {
      const std::vector<const Matrix *> &entries = expansions->template of_order<order>();
      dealii::Tensor<order, dim>         result;
      for (unsigned int entry = 0; entry < entries.size(); ++entry)
        result[result.unrolled_to_component_indices(entry)] = sum(entries[entry]->column(i), p);
      return result;
    }

    /// Fills the derivatives of all polynomials, unless the list is empty.
    template <int order>
    void
    fill(std::vector<dealii::Tensor<order, dim>> &derivatives, const dealii::Point<dim> &p) const
    {
      if (derivatives.empty())
        return;
      const std::vector<const Matrix *> &entries = expansions->template of_order<order>();
      std::vector<double>                partials(derivatives.size());
      for (unsigned int entry = 0; entry < entries.size(); ++entry)
        {
          multiply(*entries[entry], modes_at(p), partials, Transpose::yes);
          const auto indices = dealii::Tensor<order, dim>::unrolled_to_component_indices(entry);
          for (std::size_t i = 0; i < partials.size(); ++i)
            derivatives[i][indices] = partials[i];
        }
    }

    std::shared_ptr<const LagrangeExpansions<dim>> expansions;
  };
} // namespace lobatto::internal
