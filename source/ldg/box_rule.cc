#include <lobatto/numerics/simd.h>

#include <algorithm>
#include <numeric>

#include "box_rule.h"

namespace lobatto::ldg::internal
{
  namespace
  {
    std::vector<double>
    gauss_coordinates(const Box &box, const unsigned int direction, const unsigned int n)
    {
      std::vector<double> coordinates = interval(n).points;
      for (double &x : coordinates)
        x = box.lower[direction] + box.extent(direction) * x;
      return coordinates;
    }

    /// Orthonormal on [0, 1], with a row for each point.
    Matrix
    legendre(const unsigned int n, const std::span<const double> points, const bool derivative)
    {
      Matrix values(points.size(), n);
      Matrix slopes(derivative ? points.size() : 0, n);
      std::ranges::fill(values.column(0), 1);
      for (unsigned int j = 1; j < n; ++j)
        {
          const unsigned int before = j < 2 ? 0 : j - 2;
          const double       a      = std::sqrt(4. * j * j - 1) / j;
          const double       b = j < 2 ? 0 : (j - 1.) / j * std::sqrt((2. * j + 1) / (2. * j - 3));
          for (std::size_t q = 0; q < points.size(); ++q)
            values(q, j) = a * (2 * points[q] - 1) * values(q, j - 1) - b * values(q, before);
          for (std::size_t q = 0; q < slopes.rows(); ++q)
            slopes(q, j) = a * ((2 * points[q] - 1) * slopes(q, j - 1) + 2 * values(q, j - 1)) -
                           b * slopes(q, before);
        }
      return derivative ? slopes : values;
    }

    /// From values at the Gauss points to Legendre coefficients.
    const Matrix &
    nodal_to_legendre(const unsigned int n)
    {
      thread_local std::vector<Matrix> known;
      while (known.size() < n)
        {
          const Interval &line   = interval(known.size() + 1);
          Matrix          matrix = legendre(known.size() + 1, line.points, false).transposed();
          for (std::size_t q = 0; q < matrix.columns(); ++q)
            for (double &entry : matrix.column(q))
              entry *= line.weights[q];
          known.push_back(matrix);
        }
      return known[n - 1];
    }

    /// The indices of a tensor-product basis, by total degree.
    std::vector<unsigned int>
    graded_order(const BoxBasis &basis)
    {
      const auto degree = [n = basis.n](const unsigned int i) {
        return i % n + i / n % n + i / (n * n);
      };
      std::vector<unsigned int> order(basis.size());
      std::iota(order.begin(), order.end(), 0);
      std::ranges::stable_sort(order, {}, degree);
      return order;
    }

    double
    dot_product(const double *a, const double *b, const std::size_t n)
    {
      double sum = 0;
#pragma omp simd reduction(+ : sum)
      for (std::size_t i = 0; i < n; ++i)
        sum += a[i] * b[i];
      return sum;
    }
  } // namespace

  double
  Box::measure() const
  {
    double product = 1;
    for (unsigned int k = 0; k < 3; ++k)
      product *= is_flat(k) ? 1 : extent(k);
    return product;
  }

  Box
  Box::face(const unsigned int number) const
  {
    Box result               = *this;
    result.lower[number / 2] = result.upper[number / 2] =
      (number % 2 == 0 ? lower : upper)[number / 2];
    return result;
  }

  void
  Box::include(const Box &other)
  {
    for (unsigned int k = 0; k < 3; ++k)
      {
        lower[k] = std::min(lower[k], other.lower[k]);
        upper[k] = std::max(upper[k], other.upper[k]);
      }
  }

  BoxRule::BoxRule(const Box &its_box, const unsigned int n_points, const std::size_t n_components)
    : box(its_box)
  {
    for (unsigned int k = 0; k < 3; ++k)
      sizes[k] = box.is_flat(k) ? 1 : n_points;
    weights = Matrix(std::size_t(sizes[0]) * sizes[1] * sizes[2], n_components);
  }

  void
  BoxRule::add(const BoxRule &other)
  {
    std::array<Matrix, 3> factors;
    for (unsigned int k = 0; k < 3; ++k)
      factors[k] = BoxBasis{box, sizes[k], BoxBasis::Kind::nodal}
                     .values(k, gauss_coordinates(other.box, k, other.sizes[k]))
                     .transposed();
    thread_local Contraction contract;
    const auto               moved = contract(factors_of(factors), entries(other.weights));
    std::transform(moved.begin(), moved.end(), weights.data(), weights.data(), std::plus());
  }

  void
  BoxRule::add(const std::span<const Point> points, const Matrix &point_weights)
  {
    const BoxBasis basis{box, std::ranges::max(sizes), BoxBasis::Kind::nodal};
    add_block(weights, 0, 0, basis.moments(points, point_weights));
  }

  bool
  BoxRule::vanishes(const unsigned int component) const
  {
    return std::ranges::all_of(weights.column(component), [](const double w) { return w == 0; });
  }

  std::size_t
  BoxBasis::size() const
  {
    std::size_t count = 1;
    for (unsigned int k = 0; k < 3; ++k)
      count *= box.is_flat(k) ? 1 : n;
    return count;
  }

  Matrix
  BoxBasis::values(const unsigned int            direction,
                   const std::span<const double> coordinates,
                   const bool                    derivative) const
  {
    if (box.is_flat(direction))
      return legendre(1, coordinates, derivative);
    const double        scale = 1 / box.extent(direction);
    std::vector<double> points(coordinates.begin(), coordinates.end());
    for (double &x : points)
      x = (x - box.lower[direction]) * scale;
    Matrix result = legendre(n, points, derivative);
    for (std::size_t i = 0; derivative && i < points.size() * n; ++i)
      result.data()[i] *= scale;
    return kind == Kind::legendre ? result : multiply(result, nodal_to_legendre(n));
  }

  std::array<Matrix, 3>
  BoxBasis::restriction_to(const BoxBasis &other) const
  {
    std::array<Matrix, 3> factors;
    for (unsigned int k = 0; k < 3; ++k)
      {
        const unsigned int size = other.box.is_flat(k) ? 1 : other.n;
        factors[k]              = values(k, gauss_coordinates(other.box, k, size));
        if (other.kind == Kind::legendre)
          factors[k] = multiply(nodal_to_legendre(size), factors[k]);
      }
    return factors;
  }

  Matrix
  BoxBasis::moments(const std::span<const Point> points, const Matrix &weights) const
  {
    // Blocks keep the table of values in the cache, however many points there are.
    constexpr std::size_t block = 128;
    Matrix                result(size(), weights.columns());
    std::vector<double>   table(std::min(block, points.size()) * size() / (box.is_flat(0) ? 1 : n));
    for (std::size_t first = 0; first < points.size(); first += block)
      {
        const std::size_t     count = std::min(block, points.size() - first);
        std::vector<double>   coordinates(count);
        std::array<Matrix, 3> factors;
        for (unsigned int k = 0; k < 3; ++k)
          {
            for (std::size_t q = 0; q < count; ++q)
              coordinates[q] = points[first + q][k];
            factors[k] = values(k, coordinates);
          }

        // The weights join the factors of the later directions; the first is a matrix product.
        for (std::size_t c = 0; c < weights.columns(); ++c)
          {
            const std::span<const double> weight = weights.column(c).subspan(first, count);
            if (std::ranges::all_of(weight, [](const double w) { return w == 0; }))
              continue;
            simd::run([&] {
              double *column = table.data();
              for (std::size_t l = 0; l < factors[2].columns(); ++l)
                for (std::size_t j = 0; j < factors[1].columns(); ++j, column += count)
                  {
                    const double *y = &factors[1](0, j);
                    const double *z = &factors[2](0, l);
#pragma omp simd
                    for (std::size_t q = 0; q < count; ++q)
                      column[q] = weight[q] * y[q] * z[q];
                  }
            });
            const std::size_t rows = factors[0].columns();
            blas::gemm(Transpose::yes,
                       Transpose::no,
                       rows,
                       size() / rows,
                       count,
                       1,
                       factors[0].data(),
                       count,
                       table.data(),
                       count,
                       1,
                       &result(0, c),
                       rows);
          }
      }
    return result;
  }

  Matrix
  integrate(const BoxRule     &rule,
            const unsigned int component,
            const BoxBasis    &a,
            const BoxBasis    &b,
            const unsigned int derivative)
  {
    // A table of the products a_i b_j in each direction, and where each pair goes in the result.
    Matrix                                  result(a.size(), b.size());
    std::array<Matrix, 3>                   products;
    std::array<std::vector<std::size_t>, 3> places;
    std::size_t                             row_stride    = 1;
    std::size_t                             column_stride = result.rows();
    for (unsigned int k = 0; k < 3; ++k)
      {
        const std::vector<double> points = gauss_coordinates(rule.box, k, rule.sizes[k]);
        const Matrix              left   = a.values(k, points);
        const Matrix              right  = b.values(k, points, k == derivative);
        products[k]                      = Matrix(left.columns() * right.columns(), points.size());
        places[k].resize(products[k].rows());
        for (std::size_t j = 0, pair = 0; j < right.columns(); ++j)
          for (std::size_t i = 0; i < left.columns(); ++i, ++pair)
            {
              places[k][pair] = i * row_stride + j * column_stride;
              for (std::size_t q = 0; q < points.size(); ++q)
                products[k](pair, q) = left(q, i) * right(q, j);
            }
        row_stride *= left.columns();
        column_stride *= right.columns();
      }

    thread_local Contraction contract;
    const double *value = contract(factors_of(products), rule.weights.column(component)).data();
    for (const std::size_t z : places[2])
      for (const std::size_t y : places[1])
        for (const std::size_t x : places[0])
          result.data()[x + y + z] = *value++;
    return result;
  }

  Matrix
  orthogonal_basis(const BoxRule &rule, const unsigned int component, const unsigned int n)
  {
    // The entries of the mass matrix are known to rounding, so those between functions with such
    // squared coefficients still have four digits.
    constexpr double largest_coefficients = 1e12;

    const BoxBasis                  basis{rule.box, n};
    const Matrix                    mass  = integrate(rule, component, basis, basis);
    const std::vector<unsigned int> order = graded_order(basis);
    const std::size_t               size  = order.size();

    // A Cholesky factorisation Uᵀ U, a column at a time; the functions are the columns of U⁻¹.
    Matrix                    upper(size, size);
    Matrix                    result(size, size);
    std::vector<unsigned int> kept;
    std::vector<double>       z;
    for (const unsigned int next : order)
      {
        const std::size_t j      = kept.size();
        double           *column = &upper(0, j);
        for (std::size_t i = 0; i < j; ++i)
          column[i] =
            (mass(kept[i], next) / mass(0, 0) - dot_product(&upper(0, i), column, i)) / upper(i, i);
        const double pivot = mass(next, next) / mass(0, 0) - dot_product(column, column, j);
        if (!(pivot * largest_coefficients > 1))
          continue;
        column[j] = std::sqrt(pivot);
        z.assign(j + 1, 0);
        z[j] = 1;
        for (std::size_t i = j + 1; i-- > 0;)
          {
            const double value = z[i] /= upper(i, i);
#pragma omp simd
            for (std::size_t l = 0; l < i; ++l)
              z[l] -= value * upper(l, i);
          }
        if (dot_product(z.data(), z.data(), j + 1) > largest_coefficients)
          continue;
        kept.push_back(next);
        for (std::size_t i = 0; i <= j; ++i)
          result(kept[i], j) = z[i];
      }
    return result;
  }

  double
  total(const BoxRule &rule, const unsigned int component)
  {
    const auto weights = rule.weights.column(component);
    return std::accumulate(weights.begin(), weights.end(), 0.);
  }
} // namespace lobatto::ldg::internal
