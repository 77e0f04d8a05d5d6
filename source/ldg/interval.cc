#include <lobatto/ldg/options.h>
#include <lobatto/numerics/polynomials.h>

#include <algorithm>

#include "interval.h"

namespace lobatto::ldg::internal
{
  namespace
  {
    Interval
    make_interval(const unsigned int n)
    {
      Interval result{gauss(n)};
      result.derivative = lagrange_derivatives(result.points, result.points);
      const Matrix ends = lagrange_values(result.points, std::array{0., 1.});
      for (unsigned int i = 0; i < n; ++i)
        {
          for (unsigned int end = 0; end < 2; ++end)
            {
              result.ends[end].push_back(ends(end, i));
              result.liftings[end].push_back(ends(end, i) / result.weights[i]);
            }
          result.lifting_norm += ends(0, i) * result.liftings[0][i];
          result.lifting_product += ends(1, i) * result.liftings[0][i];
        }
      result.product_weights[0] = {1};
      for (unsigned int d = 1; d <= 3 && n <= max_degree + 1; ++d)
        for (const double outer : result.weights)
          for (const double inner : result.product_weights[d - 1])
            result.product_weights[d].push_back(inner * outer);
      return result;
    }

    /// Applies the matrix to the fastest index, and makes the result's index the slowest: after
    /// one such step a direction, the order is restored, and every inner loop has been long.
    void
    contract_and_rotate(const Matrix     &matrix,
                        const std::size_t n_lines,
                        const double     *in,
                        double           *out)
    {
      const std::size_t n = matrix.columns();
      blas::gemm(Transpose::yes,
                 Transpose::yes,
                 n_lines,
                 matrix.rows(),
                 n,
                 1,
                 in,
                 n,
                 matrix.data(),
                 matrix.rows(),
                 0,
                 out,
                 n_lines);
    }
  } // namespace

  const Interval &
  interval(const unsigned int n_points)
  {
    static const std::vector<Interval> all = [] {
      std::vector<Interval> intervals;
      for (unsigned int n = 1; n <= 2 * max_degree + 1; ++n)
        intervals.push_back(make_interval(n));
      return intervals;
    }();
    return all.at(n_points - 1);
  }

  Matrix
  embedding(const unsigned int from, const unsigned int to, const double start, const double length)
  {
    std::vector<double> points = interval(to).points;
    for (double &x : points)
      x = start + length * x;
    return lagrange_values(interval(from).points, points);
  }

  std::span<const double>
  Contraction::operator()(const Factors &factors, std::span<const double> values)
  {
    std::size_t  n_tensors = values.size();
    unsigned int step      = 0;
    for (const Matrix *factor : factors)
      if (factor != nullptr)
        {
          const std::size_t    n_lines = values.size() / factor->columns();
          std::vector<double> &out     = buffers[step++ % 2];
          out.resize(n_lines * factor->rows());
          contract_and_rotate(*factor, n_lines, values.data(), out.data());
          values = out;
          n_tensors /= factor->columns();
        }
    if (n_tensors == 1)
      return values;

    // The index of the tensors has come round to the front.
    std::vector<double> &out  = buffers[step % 2];
    const std::size_t    size = values.size() / n_tensors;
    out.resize(values.size());
    for (std::size_t t = 0; t < n_tensors; ++t)
      for (std::size_t i = 0; i < size; ++i)
        out[t * size + i] = values[i * n_tensors + t];
    return out;
  }

  Matrix
  kronecker_product(const Factors &factors)
  {
    Matrix product = Matrix::identity(1);
    for (const Matrix *factor : factors)
      if (factor != nullptr)
        {
          Matrix next(product.rows() * factor->rows(), product.columns() * factor->columns());
          for (std::size_t j = 0; j < factor->columns(); ++j)
            for (std::size_t i = 0; i < factor->rows(); ++i)
              add_block(next, i * product.rows(), j * product.columns(), product, (*factor)(i, j));
          product = std::move(next);
        }
    return product;
  }

  void
  add_block(Matrix           &target,
            const std::size_t row,
            const std::size_t column,
            const Matrix     &source,
            const double      factor)
  {
    for (std::size_t j = 0; j < source.columns(); ++j)
      {
        double       *to   = &target(row, column + j);
        const double *from = &source(0, j);
#pragma omp simd
        for (std::size_t i = 0; i < source.rows(); ++i)
          to[i] += factor * from[i];
      }
  }

  Matrix
  congruence(const Matrix &a, const Matrix &p)
  {
    return multiply(p, multiply(a, p), Transpose::yes);
  }
} // namespace lobatto::ldg::internal
