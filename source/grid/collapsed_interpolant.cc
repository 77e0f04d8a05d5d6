#include <lobatto/base/assertions.h>

#include <algorithm>

#include "collapsed_interpolant.h"

namespace lobatto::internal
{
  namespace
  {
    /// Nearer than this to a collapsed edge, the chain rule would magnify rounding errors more than
    /// a step away from it changes the gradient.
    constexpr double least_width = 1e-7;

    /// Distances on [0, 1] are multiplied by this, which keeps their products near one.
    constexpr double capacity = 4;
  } // namespace

  void
  CollapsedInterpolant::reinit(const CellShape    shape,
                               const unsigned int n_,
                               const Point       &reference,
                               const bool         with_gradient_)
  {
    LOBATTO_ASSERT(n_ > 0);
    if (n != n_)
      {
        n     = n_;
        nodes = gauss(n).points;
        scales.assign(n, 1.);
        for (unsigned int i = 0; i < n; ++i)
          for (unsigned int j = 0; j < n; ++j)
            scales[i] /= i == j ? 1 : capacity * (nodes[i] - nodes[j]);
      }
    const ReferenceCell &cell = reference_cell(shape);
    dimension                 = cell.dimension;
    with_gradient             = with_gradient_;
    chain_rule                = {};
    offset                    = {};

    Point point = reference;
    if (cell.is_simplex)
      {
        if (1 - point[1] - point[2] < least_width)
          {
            offset        = least_width * (reference - cell.centre());
            point         = reference - offset;
            with_gradient = true;
          }
        const double width    = 1 - point[1] - point[2];
        const double height   = 1 - point[2];
        point                 = {point[0] / width, point[1] / height, point[2]};
        const double in_3d    = dimension == 3 ? 1 : 0;
        chain_rule.columns[0] = (1 / width) * Point(1, point[0], in_3d * point[0]);
        chain_rule.columns[1] = (1 / height) * Point(0, 1, in_3d * point[1]);
      }
    for (unsigned int d = 0; d < 3; ++d)
      tabulate(d, point[d]);
  }

  void
  CollapsedInterpolant::tabulate(const unsigned int direction, const double coordinate)
  {
    std::vector<double> &value = values[direction];
    std::vector<double> &slope = slopes[direction];
    value.assign(direction < dimension ? n : 1, 1.);
    slope.assign(value.size(), 0.);
    if (direction >= dimension)
      return;

    // Polynomial i is the product of the factors before node i and of those after it.
    double     product    = 1;
    double     derivative = 0;
    const auto absorb     = [&](const unsigned int i) {
      slope[i] = slope[i] * product + value[i] * derivative;
      value[i] *= product;
      derivative = capacity * (derivative * (coordinate - nodes[i]) + product);
      product *= capacity * (coordinate - nodes[i]);
    };
    value = scales;
    for (unsigned int i = 0; i < n; ++i)
      absorb(i);
    product    = 1;
    derivative = 0;
    for (unsigned int i = n; i-- > 0;)
      absorb(i);
  }

  CollapsedInterpolant::Sample
  CollapsedInterpolant::operator()(const double *nodal) const
  {
    const auto along_line = [this](const double *line, const std::vector<double> &factors) {
      double sum = 0;
#pragma omp simd reduction(+ : sum)
      for (unsigned int i = 0; i < n; ++i)
        sum += line[i] * factors[i];
      return sum;
    };
    Sample result;
    for (std::size_t k = 0; k < values[2].size(); ++k)
      for (std::size_t j = 0; j < values[1].size(); ++j, nodal += n)
        {
          const double line = along_line(nodal, values[0]);
          result.value += line * values[1][j] * values[2][k];
          if (with_gradient)
            result.gradient =
              result.gradient + Point(along_line(nodal, slopes[0]) * values[1][j] * values[2][k],
                                      line * slopes[1][j] * values[2][k],
                                      line * values[1][j] * slopes[2][k]);
        }
    result.gradient = chain_rule.apply(result.gradient);
    result.value += dot(result.gradient, offset);
    return result;
  }
} // namespace lobatto::internal
