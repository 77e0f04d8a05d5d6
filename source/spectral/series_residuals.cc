#include <algorithm>

#include "series_residuals.h"

namespace lobatto::spectral::internal
{
  using lobatto::internal::BoundaryResiduals;
  using lobatto::internal::VolumeTerm;

  namespace
  {
    /// Along one axis, a series is tested with the hat functions of the two ends, and its
    /// derivative with that of the upper one.
    enum Test : std::size_t
    {
      lower_hat,
      upper_hat,
      slope,
      n_tests
    };

    double
    chebyshev_integral(const std::size_t k)
    {
      return k % 2 == 1 ? 0 : 2 / (1 - std::pow(static_cast<double>(k), 2));
    }

    /// Entry (k, test) is that integral of T_k. An axis beyond the dimension has only a lower end.
    Matrix
    tests_along(const Axis &axis, const std::size_t extent)
    {
      Matrix       result(extent, n_tests);
      const double length = axis.upper - axis.lower;
      for (std::size_t k = 0; k < extent; ++k)
        if (axis.kind == Axis::Kind::none)
          result(k, lower_hat) = 1;
        else
          {
            const double moment =
              (chebyshev_integral(k + 1) + chebyshev_integral(k > 0 ? k - 1 : 1)) / 2;
            result(k, lower_hat) = length / 4 * (chebyshev_integral(k) - moment);
            result(k, upper_hat) = length / 4 * (chebyshev_integral(k) + moment);
            result(k, slope)     = k % 2 == 1 ? 2 / length : 0;
          }
      return result;
    }

    /// Entry (i, j, k) is the integral of the series with those tests along the three axes.
    Tensor
    box_moments(const Space &space, const Tensor &series)
    {
      Tensor moments({n_tests, n_tests, n_tests});
      if (series.empty())
        return moments;
      const Extents &n = series.extents();
      const Matrix   x = tests_along(space.axes()[0], n[0]);
      const Matrix   y = tests_along(space.axes()[1], n[1]);
      const Matrix   z = tests_along(space.axes()[2], n[2]);
      for (std::size_t k = 0; k < n[2]; ++k)
        for (std::size_t j = 0; j < n[1]; ++j)
          {
            std::array<double, n_tests> line = {};
            multiply(x, {&series(0, j, k), n[0]}, line, Transpose::yes);
            for (std::size_t c = 0; c < n_tests; ++c)
              for (std::size_t b = 0; b < n_tests; ++b)
                for (std::size_t a = 0; a < n_tests; ++a)
                  moments(a, b, c) += line[a] * y(j, b) * z(k, c);
          }
      return moments;
    }

    /// The largest coefficient stands for the mean magnitude of a series.
    VolumeTerm
    volume_term(const Space &space, const double factor, const Tensor &series)
    {
      if (series.empty() || factor == 0)
        return {};
      Tensor largest({1, 1, 1});
      for (const double coefficient : series.entries())
        largest(0) = std::max(largest(0), std::abs(coefficient));
      return {factor * space.integral(series), factor * space.integral(largest)};
    }
  } // namespace

  BoundaryResiduals
  series_residuals(const Space &space, const Operator &op, const Tensor &source, const Tensor &u)
  {
    BoundaryResiduals result{.tests    = BoundaryResiduals::Tests::constants,
                             .source   = volume_term(space, 1, source),
                             .reaction = volume_term(space, op.reaction, u)};
    if (space.shape() != Shape::box)
      {
        result.other_shares = {{0, result.reaction.net - result.source.net}};
        return result;
      }

    result.tests = BoundaryResiduals::Tests::box_hats;
    for (unsigned int d = 0; d < space.dimension(); ++d)
      {
        result.box.lower[d] = space.axes()[d].lower;
        result.box.upper[d] = space.axes()[d].upper;
      }
    const Tensor of_source = box_moments(space, source);
    const Tensor of_u      = box_moments(space, u);
    for (unsigned int corner = 0; corner < 1U << space.dimension(); ++corner)
      {
        const Extents ends = {corner & 1U, corner >> 1U & 1U, corner >> 2U};
        double        residual =
          op.reaction * of_u(ends[0], ends[1], ends[2]) - of_source(ends[0], ends[1], ends[2]);
        for (unsigned int d = 0; d < space.dimension(); ++d)
          {
            Extents tests = ends;
            tests[d]      = slope;
            residual += (ends[d] == upper_hat ? 1 : -1) * op.diffusion[d] *
                        of_u(tests[0], tests[1], tests[2]);
          }
        result.other_shares.emplace_back(corner, residual);
      }
    return result;
  }
} // namespace lobatto::spectral::internal
