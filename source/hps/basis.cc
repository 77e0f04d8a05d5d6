#include <lobatto/numerics/ultraspherical.h>

#include <map>

#include "basis.h"
#include "product.h"

namespace lobatto::internal::hps
{
  namespace
  {
    /// The basis as the first n coefficients of series in C^(-1/2) of x = 2t - 1.
    Matrix
    as_series(const unsigned int size, const std::size_t n)
    {
      Matrix series(n, size);
      series(0, 0) = series(1, 0) = series(0, 1) = 0.5;
      series(1, 1)                               = -0.5;
      for (unsigned int k = 2; k < size; ++k)
        series(k, k) = -std::sqrt(2. * k - 1) / 2;
      return series;
    }

    /// From Legendre series to orthonormal ones.
    BandedMatrix
    norms(const std::size_t n)
    {
      BandedMatrix result(n, 0, 0);
      for (unsigned int k = 0; k < n; ++k)
        result(k, k) = 1 / std::sqrt(2. * k + 1);
      return result;
    }

    /// Column q is the matrix testᵀ M[L_q] trial, for factors that are Legendre series.
    Matrix
    tabulate(const Matrix &test, const Matrix &trial, const std::size_t count)
    {
      const std::size_t  n        = test.rows();
      const std::size_t  size     = test.columns();
      const BandedMatrix x        = ultraspherical::multiplication_by_x(0.5, n);
      const Matrix       weighted = norms(n) * norms(n) * test;
      Matrix             table(size * size, count);
      Matrix             before(n, size);
      Matrix             current = trial;
      for (unsigned int q = 0; q < count; ++q)
        {
          blas::gemm(Transpose::yes,
                     Transpose::no,
                     size,
                     size,
                     n,
                     std::sqrt(2. * q + 1),
                     weighted.data(),
                     n,
                     current.data(),
                     n,
                     0,
                     &table(0, q),
                     size);
          Matrix next = x * current;
          for (std::size_t i = 0; i < n * size; ++i)
            next.data()[i] = ((2 * q + 1) * next.data()[i] - q * before.data()[i]) / (q + 1);
          before  = std::move(current);
          current = std::move(next);
        }
      return table;
    }
  } // namespace

  BasisValues::BasisValues(const unsigned int degree, const std::span<const double> points)
    : values(points.size(), degree + 1)
    , derivatives(values)
    , quotients(values)
  {
    std::vector<double> legendre(degree);
    std::vector<double> slopes(degree);
    for (std::size_t i = 0; i < points.size(); ++i)
      {
        const double t = points[i];
        ultraspherical::polynomials(0.5, 2 * t - 1, legendre);
        ultraspherical::polynomials(1.5, 2 * t - 1, slopes);
        values(i, 0)      = 1 - t;
        values(i, 1)      = t;
        derivatives(i, 0) = -1;
        derivatives(i, 1) = quotients(i, 0) = 1;
        for (unsigned int k = 2; k <= degree; ++k)
          {
            const double scale = std::sqrt(2. * k - 1);
            derivatives(i, k)  = scale * legendre[k - 1];
            quotients(i, k)    = -2 * scale / (k * (k - 1.)) * t * slopes[k - 2];
            values(i, k)       = (1 - t) * quotients(i, k);
          }
      }
  }

  const Basis &
  Basis::of_degree(const unsigned int degree)
  {
    static std::mutex                    guard;
    static std::map<unsigned int, Basis> bases;
    thread_local const Basis            *last = nullptr;
    if (last == nullptr || last->degree != degree)
      {
        const std::scoped_lock lock(guard);
        last = &bases.try_emplace(degree, degree).first->second;
      }
    return *last;
  }

  Basis::Basis(const unsigned int p)
    : degree(p)
    , size(p + 1)
    , rule(gauss(p + 2))
    , values(BasisValues(p, rule.points).values)
    , analysis(p + 2, p + 2)
    , to_legendre(norms(size) * ultraspherical::conversion(-0.5, size) * as_series(size, size))
    , lobatto_points(gauss_lobatto(size).points)
    , interpolation(inverse(BasisValues(p, lobatto_points).values))
  {
    for (std::size_t i = 0; i < rule.points.size(); ++i)
      {
        ultraspherical::polynomials(0.5, 2 * rule.points[i] - 1, analysis.column(i));
        for (unsigned int q = 0; q < analysis.rows(); ++q)
          analysis(q, i) *= std::sqrt(2. * q + 1) * rule.weights[i];
      }
  }

  std::shared_ptr<const Basis::Products>
  Basis::products(const std::size_t count) const
  {
    const std::scoped_lock lock(mutex);
    if (known_products && known_products->front().columns() >= count)
      return known_products;

    const std::size_t n         = rule.points.size();
    const Matrix      series    = as_series(size, n);
    const Matrix      value     = ultraspherical::conversion(-0.5, n) * series;
    const Matrix      slope     = 2. * ultraspherical::differentiation(-0.5, n) * series;
    Matrix            vanishing = value;
    std::ranges::fill(vanishing.column(1), 0.);
    const Matrix quotient =
      LU(ultraspherical::multiplication(0.5, std::array{0.5, -0.5}, n).dense()).solve(vanishing);

    const std::size_t columns = std::min(n, 2 * count + 2);
    known_products            = std::make_shared<Products>(Products{tabulate(value, value, columns),
                                                         tabulate(value, slope, columns),
                                                         tabulate(slope, value, columns),
                                                         tabulate(slope, slope, columns),
                                                         tabulate(vanishing, quotient, columns)});
    return known_products;
  }

  void
  transform(const Matrix &along_r, const Matrix &along_s, const double *x, double *result)
  {
    const std::size_t                m = along_r.rows();
    const std::size_t                n = along_r.columns();
    thread_local std::vector<double> half;
    half.resize(m * n);
    MatrixProduct{m, n, n, view_of(along_r), {x, n}}.assign_to({half.data(), m});
    MatrixProduct{m, m, n, {half.data(), m}, view_of(along_s), Transpose::yes}.assign_to(
      {result, m});
  }
} // namespace lobatto::internal::hps
