#include <algorithm>

#include "box_lift.h"
#include "interval_basis.h"
#include "lines.h"

namespace lobatto::spectral::internal
{
  namespace
  {
    using Vector = std::vector<double>;

    /// f(k) P_k at the end of a side, for all k below n.
    template <typename Function>
    Vector
    at_end(const unsigned int side, const std::size_t n, const Function &f)
    {
      Vector result(n);
      for (std::size_t k = 0; k < n; ++k)
        result[k] = (side % 2 == 0 && k % 2 == 1 ? -1 : 1) * f(static_cast<double>(k));
      return result;
    }

    /// The polynomial that is one at that end, and zero at the other Gauss-Lobatto points.
    Vector
    cardinal(const unsigned int side, const unsigned int degree)
    {
      const double n = degree;
      return at_end(
        side, degree + 1, [n](const double k) { return (k < n ? 2 * k + 1 : n) / (n * (n + 1)); });
    }

    /// Calls visit(index in the tensor, index along the axis, index in a face across it).
    template <typename Visit>
    void
    for_each_entry(const Tensor &tensor, const unsigned int axis, const Visit &visit)
    {
      const std::size_t inner  = tensor.stride(axis);
      const std::size_t length = tensor.extents()[axis];
      for (std::size_t outer = 0; outer * inner * length < tensor.size(); ++outer)
        for (std::size_t k = length; k-- > 0;)
          for (std::size_t i = 0; i < inner; ++i)
            visit((outer * length + k) * inner + i, k, outer * inner + i);
    }

    /// The value on a side, or the outward derivative.
    Tensor
    trace(const Tensor &tensor, const unsigned int side, const bool derivative = false)
    {
      Extents      extents = tensor.extents();
      const Vector weights = at_end(side, extents[side / 2], [derivative](const double k) {
        return derivative ? k * (k + 1) / 2 : 1;
      });
      extents[side / 2]    = 1;
      Tensor face(extents);
      for_each_entry(
        tensor, side / 2, [&](const std::size_t i, const std::size_t k, const std::size_t f) {
          face.entries()[f] += weights[k] * tensor.entries()[i];
        });
      return face;
    }

    void
    add_product(const double       factor,
                const Tensor      &face,
                const unsigned int axis,
                const Vector      &profile,
                Tensor            &tensor)
    {
      for_each_entry(
        tensor, axis, [&](const std::size_t i, const std::size_t k, const std::size_t f) {
          tensor.entries()[i] += factor * profile[k] * face.entries()[f];
        });
    }

    void
    differentiate(double *line, const std::size_t n)
    {
      std::array<double, 2> sums = {};
      for (std::size_t k = n; k-- > 0;)
        {
          sums[k % 2] += line[k];
          line[k] = static_cast<double>(2 * k + 1) * sums[1 - k % 2];
        }
    }

    Tensor
    second_derivative(Tensor tensor, const unsigned int axis)
    {
      const std::size_t n = tensor.extents()[axis];
      transform_lines(tensor, axis, n, 1, [n](const Panel &panel) {
        for (std::size_t l = 0; l < 2 * panel.count; ++l)
          differentiate(panel.line(l / 2), n);
      });
      return tensor;
    }
  } // namespace

  BoxLift::BoxLift(const Space &own_space, const Operator &own_op, std::array<Tensor, 6> data)
    : space(own_space)
    , op(own_op)
    , sides(std::move(data))
  {
    // A stiff Robin side is lifted too, with the value that it nearly has. That keeps its huge data
    // out of the source. The stiffest sides come first, since they forgive the least.
    const auto stiffness = [this](const unsigned int side) {
      return op.sides[side].type == BoundaryType::dirichlet ? HUGE_VAL
                                                            : biot_number(space, op, side);
    };
    std::vector<unsigned int> lifted;
    for (unsigned int side = 0; side < space.n_sides(); ++side)
      if (stiffness(side) > stiff_biot_number)
        lifted.push_back(side);
    std::ranges::stable_sort(lifted, std::greater(), stiffness);

    for (std::size_t s = 0; s < lifted.size(); ++s)
      {
        const unsigned int side = lifted[s];
        if (sides[side].empty() && terms.empty())
          continue;
        Tensor missing(space.extents(side));
        missing.add(op.sides[side].type == BoundaryType::robin ? 1 / op.sides[side].coefficient : 1,
                    sides[side]);
        add_trace(side, -1, false, missing);

        // Where the data of two sides disagree, the earlier one keeps the edge, and no more.
        for (const unsigned int earlier : std::span(lifted).first(s))
          if (const unsigned int axis = earlier / 2; axis != side / 2)
            add_product(-1,
                        trace(missing, earlier),
                        axis,
                        cardinal(earlier, space.axes()[axis].degree),
                        missing);

        Extents extents   = missing.extents();
        extents[side / 2] = 2;
        add_product(0.5,
                    missing,
                    side / 2,
                    at_end(side, 2, [](double) { return 1; }),
                    terms.emplace_back(extents));
      }
  }

  void
  BoxLift::add_trace(const unsigned int side,
                     const double       factor,
                     const bool         derivative,
                     Tensor            &face) const
  {
    for (const Tensor &term : terms)
      face.add(factor, trace(term, side, derivative));
  }

  void
  BoxLift::add_to_source(Tensor &source) const
  {
    for (const Tensor &term : terms)
      {
        source.add(-op.reaction, term);
        for (unsigned int d = 0; d < space.dimension(); ++d)
          if (term.extents()[d] > 2)
            source.add(reference_diffusion(space, op, d), second_derivative(term, d));
      }

    // What a Neumann or Robin condition lacks is a source concentrated on its side.
    for (unsigned int side = 0; side < space.n_sides(); ++side)
      if (op.sides[side].type != BoundaryType::dirichlet && !(sides[side].empty() && terms.empty()))
        {
          const Axis  &axis  = space.axes()[side / 2];
          const double scale = 2 / (axis.upper - axis.lower);
          Tensor       flux  = sides[side].resized(space.extents(side));
          if (op.sides[side].type == BoundaryType::robin)
            add_trace(side, -op.sides[side].coefficient, false, flux);
          add_trace(side, -op.diffusion[side / 2] * scale, true, flux);
          const Vector delta = at_end(side, axis.extent(), [](const double k) { return k + 0.5; });
          add_product(scale, flux, side / 2, delta, source);
        }
  }

  void
  BoxLift::add_to_solution(Tensor &solution) const
  {
    for (const Tensor &term : terms)
      solution.add(1, term);
  }
} // namespace lobatto::spectral::internal
