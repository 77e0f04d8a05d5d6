#include <lobatto/base/errors.h>
#include <lobatto/base/text.h>
#include <lobatto/numerics/simd.h>
#include <lobatto/problem/coefficients.h>

#include <algorithm>

namespace lobatto
{
  namespace
  {
    InputError
    refusal(const Field       &field,
            const Locations   &locations,
            const std::size_t  index,
            const unsigned int dimension,
            const std::string &cause)
    {
      Point point;
      for (unsigned int d = 0; d < dimension; ++d)
        if (locations.position[d] != nullptr)
          point[d] = locations.position[d][index];
      return {field.key.empty() ? "Equation/Diffusion" : field.key,
              cause + " at " + format_point(point, dimension)};
    }

    bool
    all_positive(const std::span<const double> values)
    {
      double least = 1;
      simd::run([&least, values] {
        double local = 1;
#pragma omp simd reduction(min : local)
        for (std::size_t i = 0; i < values.size(); ++i) // NOLINT(modernize-loop-convert)
          local = values[i] < local ? values[i] : local;
        least = local;
      });
      return least > 0;
    }
  } // namespace

  void
  evaluate_diffusion(const Equation         &equation,
                     const unsigned int      dimension,
                     const Locations        &locations,
                     const std::span<double> values,
                     const Symmetry          symmetry)
  {
    const std::vector<Field> &fields = equation.diffusion;
    const std::size_t         n      = values.size() / fields.size();
    for (std::size_t k = 0; k < fields.size(); ++k)
      fields[k].evaluate(locations, values.subspan(k * n, n));

    if (fields.size() == 1)
      {
        if (all_positive(values))
          return;
        const auto least = std::ranges::min_element(values);
        throw refusal(fields[0],
                      locations,
                      least - values.begin(),
                      dimension,
                      "it must be positive, but is " + format_number(*least));
      }

    for (std::size_t i = 0; i < n; ++i)
      {
        // Sylvester's criterion on the symmetric part, padded with the identity.
        Jacobian   part;
        bool       symmetric = true;
        const auto entry     = [&](const std::size_t r, const std::size_t c) {
          return values[(r * dimension + c) * n + i];
        };
        for (unsigned int r = 0; r < dimension; ++r)
          for (unsigned int c = 0; c <= r; ++c)
            {
              part.columns[r][c] = part.columns[c][r] = (entry(r, c) + entry(c, r)) / 2;
              symmetric = symmetric && std::abs(entry(r, c) - entry(c, r)) <=
                                         1e-13 * (entry(r, r) + entry(c, c));
            }
        if (!(part.columns[0][0] > 0 && cross(part.columns[0], part.columns[1])[2] > 0 &&
              part.determinant() > 0))
          throw refusal(fields[0], locations, i, dimension, "the tensor is not positive definite");
        if (symmetry == Symmetry::required && !symmetric)
          throw refusal(fields[0],
                        locations,
                        i,
                        dimension,
                        "this method needs a symmetric tensor, and it is not symmetric");
      }
  }

  void
  refuse_advection(const Problem &problem, const std::string &method)
  {
    for (const Equation &equation : problem.equations())
      if (equation.has_advection())
        throw InputError(
          equation.advection[0].key.empty() ? "Equation/Advection" : equation.advection[0].key,
          "the " + method + " method needs a symmetric operator, which advection is not");
  }

  void
  refuse_periodic_sides(const Problem &problem, const std::string &method)
  {
    for (const auto &[name, condition] : problem.boundaries)
      if (condition.type == BoundaryType::periodic)
        throw InputError("Boundary " + name + "/Type",
                         "the " + method + " method has no periodic sides");
  }
} // namespace lobatto
