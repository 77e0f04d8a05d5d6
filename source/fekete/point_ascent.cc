#include <algorithm>

#include "point_ascent.h"

namespace lobatto::internal
{
  namespace
  {
    /// Returns the nodes after one step; none if it needs more damping.
    std::vector<Point>
    damped_step(const DeterminantLandscape   &landscape,
                const std::vector<Point>     &nodes,
                const DeterminantDerivatives &derivatives,
                const double                  damping)
    {
      Matrix matrix = derivatives.negative_hessian;
      for (std::size_t i = 0; i < matrix.rows(); ++i)
        matrix(i, i) += damping * std::abs(matrix(i, i));
      if (Matrix factor = matrix; !cholesky(factor))
        return {};
      return landscape.moved(nodes, LU(std::move(matrix)).solve(derivatives.gradient));
    }

    Point
    clamp_to_simplex(Point point)
    {
      for (double &x : point)
        x = std::max(x, 0.);
      return (1 / std::max(point[0] + point[1] + point[2], 1.)) * point;
    }

    /// The directions of the edges, both ways.
    std::vector<Point>
    compass_of(const CellShape shape)
    {
      std::vector<Point> directions;
      for (const Point &from : reference_cell(shape).vertices)
        for (const Point &to : reference_cell(shape).vertices)
          if (from != to)
            directions.push_back(to - from);
      return directions;
    }
  } // namespace

  DeterminantDerivatives
  differentiate_determinant(const std::span<const Matrix> slopes, const std::size_t first)
  {
    // With D_a(i, j) = ∂_a ℓ_j(x_i), the gradient is D_a(i, i), and the Hessian is
    // δ_ij (D_a D_b)(i, i) - D_a(i, j) D_b(j, i).
    const std::size_t      dimension = slopes.size();
    const std::size_t      n_nodes   = slopes[0].rows();
    const std::size_t      size      = dimension * (n_nodes - first);
    DeterminantDerivatives result{Matrix(size, 1), Matrix(size, size)};
    for (std::size_t row = 0; row < size; ++row)
      {
        const std::size_t i     = first + row / dimension;
        result.gradient(row, 0) = slopes[row % dimension](i, i);
        for (std::size_t b = 0; b < dimension; ++b)
          for (std::size_t j = 0; j < n_nodes; ++j)
            {
              const double product = slopes[row % dimension](i, j) * slopes[b](j, i);
              result.negative_hessian(dimension * (i - first) + b, row) -= product;
              if (j >= first)
                result.negative_hessian(dimension * (j - first) + b, row) += product;
            }
      }
    return result;
  }

  void
  climb_to_local_maximum(const DeterminantLandscape &landscape, std::vector<Point> &nodes)
  {
    constexpr double       noise       = 1e-11;
    double                 height      = landscape.height(nodes);
    double                 damping     = 0.1;
    DeterminantDerivatives derivatives = landscape.derivatives(nodes);
    for (unsigned int attempt = 0; attempt < 1000; ++attempt)
      {
        std::vector<Point> trial = damped_step(landscape, nodes, derivatives, damping);
        const double       gain  = trial.empty() ? -1 : landscape.height(trial) - height;
        if (gain < -noise)
          {
            damping = std::max(4 * damping, 1e-4);
            continue;
          }
        nodes = std::move(trial);
        if (gain < noise)
          return;
        height += gain;
        damping /= 3;
        derivatives = landscape.derivatives(nodes);
      }
  }

  std::vector<double>
  lebesgue_function(const Matrix &values)
  {
    std::vector<double> sums(values.rows());
    for (std::size_t j = 0; j < values.columns(); ++j)
      for (std::size_t i = 0; i < values.rows(); ++i)
        sums[i] += std::abs(values(i, j));
    return sums;
  }

  double
  highest_summit(const CellShape                                      shape,
                 const std::function<Matrix(std::span<const Point>)> &lagrange_values,
                 std::vector<LebesguePeak>                            peaks)
  {
    const std::vector<Point> directions = compass_of(shape);
    double                   highest    = 1;
    for (unsigned int round = 0; round < 100 && !peaks.empty(); ++round)
      {
        std::vector<Point> trials;
        for (const LebesguePeak &peak : peaks)
          for (const Point &direction : directions)
            trials.push_back(clamp_to_simplex(peak.position + peak.step * direction));
        const std::vector<double> heights = lebesgue_function(lagrange_values(trials));

        auto first = heights.begin();
        for (LebesguePeak &peak : peaks)
          {
            const auto best = std::max_element(first, first + std::ssize(directions));
            first += std::ssize(directions);
            if (*best > peak.height)
              peak = {trials[best - heights.begin()], *best, peak.step};
            else
              peak.step /= 2;
            highest = std::max(highest, peak.height);
          }
        std::erase_if(peaks, [](const LebesguePeak &peak) { return peak.step < 1e-7; });
      }
    return highest;
  }
} // namespace lobatto::internal
