#include <lobatto/numerics/banded.h>

#include <cmath>
#include <numeric>
#include <stdexcept>

namespace lobatto
{
  namespace
  {
    void
    require_equal(const std::size_t a, const std::size_t b)
    {
      if (a != b)
        throw std::invalid_argument("the sizes of two matrices do not match");
    }

    double
    inner(const std::span<const double> a, const std::span<const double> b)
    {
      return std::inner_product(a.begin(), a.end(), b.begin(), 0.);
    }
  } // namespace

  BandedMatrix::BandedMatrix(const std::size_t size,
                             const std::size_t lower,
                             const std::size_t upper)
    : n(size)
    , n_lower(std::min(lower, size))
    , n_upper(std::min(upper, size))
    , entries(size * (n_lower + n_upper + 1))
  {
  }

  BandedMatrix
  BandedMatrix::identity(const std::size_t size)
  {
    BandedMatrix result(size, 0, 0);
    std::ranges::fill(result.entries, 1.);
    return result;
  }

  Matrix
  BandedMatrix::dense() const
  {
    return *this * Matrix::identity(n);
  }

  BandedMatrix
  operator+(const BandedMatrix &a, const BandedMatrix &b)
  {
    require_equal(a.size(), b.size());
    BandedMatrix sum(a.size(), std::max(a.lower(), b.lower()), std::max(a.upper(), b.upper()));
    for (const BandedMatrix *term : {&a, &b})
      for (std::size_t i = 0; i < a.size(); ++i)
        for (std::size_t j = term->begin(i); j < term->end(i); ++j)
          sum(i, j) += (*term)(i, j);
    return sum;
  }

  BandedMatrix
  operator*(const double factor, BandedMatrix a)
  {
    for (std::size_t i = 0; i < a.size(); ++i)
      for (std::size_t j = a.begin(i); j < a.end(i); ++j)
        a(i, j) *= factor;
    return a;
  }

  BandedMatrix
  operator*(const BandedMatrix &a, const BandedMatrix &b)
  {
    require_equal(a.size(), b.size());
    BandedMatrix product(a.size(), a.lower() + b.lower(), a.upper() + b.upper());
    for (std::size_t i = 0; i < a.size(); ++i)
      for (std::size_t k = a.begin(i); k < a.end(i); ++k)
        for (std::size_t j = b.begin(k); j < b.end(k); ++j)
          product(i, j) += a(i, k) * b(k, j);
    return product;
  }

  Matrix
  operator*(const BandedMatrix &a, const Matrix &b)
  {
    require_equal(a.size(), b.rows());
    Matrix product(b.rows(), b.columns());
    for (std::size_t j = 0; j < b.columns(); ++j)
      std::ranges::copy(a * b.column(j), product.column(j).begin());
    return product;
  }

  std::vector<double>
  operator*(const BandedMatrix &a, const std::span<const double> x)
  {
    std::vector<double> y(a.size());
    for (std::size_t i = 0; i < a.size(); ++i)
      for (std::size_t j = a.begin(i); j < std::min(a.end(i), x.size()); ++j)
        y[i] += a(i, j) * x[j];
    return y;
  }

  void
  AlmostBandedQR::Rotation::apply(double &a, double &b) const
  {
    const double first = cosine * a + sine * b;
    b                  = cosine * b - sine * a;
    a                  = first;
  }

  AlmostBandedQR::AlmostBandedQR(Matrix dense_rows, const BandedMatrix &banded)
    : dense(std::move(dense_rows))
    , band(dense.columns(),
           banded.lower() + dense.rows(),
           banded.lower() + dense.rows() + banded.upper())
    , fill(dense.rows(), dense.columns())
  {
    const std::size_t k = dense.rows();
    const std::size_t n = dense.columns();
    if (k > n || banded.size() + k < n)
      throw std::invalid_argument("an almost banded matrix is not square");
    for (std::size_t i = 0; i < k; ++i)
      fill(i, i) = 1;
    for (std::size_t i = k; i < n; ++i)
      for (std::size_t j = banded.begin(i - k); j < std::min(n, banded.end(i - k)); ++j)
        band(i, j) = banded(i - k, j);

    for (std::size_t j = 0; j < n; ++j)
      for (std::size_t i = j + 1; i < std::min(n, j + band.lower() + 1); ++i)
        {
          const double   pivot  = entry(j, j);
          const double   below  = entry(i, j);
          const double   length = std::hypot(pivot, below);
          const Rotation rotation =
            length > 0 ? Rotation{pivot / length, below / length} : Rotation();
          rotations.push_back(rotation);
          for (std::size_t c = j; c < band.end(j); ++c)
            rotation.apply(band(j, c), band(i, c));
          for (std::size_t r = 0; r < k; ++r)
            rotation.apply(fill(r, j), fill(r, i));
        }
  }

  double
  AlmostBandedQR::entry(const std::size_t i, const std::size_t j) const
  {
    return band(i, j) + inner(fill.column(i), dense.column(j));
  }

  std::vector<double>
  AlmostBandedQR::solve(std::vector<double> right_hand_side) const
  {
    std::vector<double> x = std::move(right_hand_side);
    const std::size_t   n = band.size();
    require_equal(x.size(), n);
    auto rotation = rotations.begin();
    for (std::size_t j = 0; j < n; ++j)
      for (std::size_t i = j + 1; i < std::min(n, j + band.lower() + 1); ++i)
        (rotation++)->apply(x[j], x[i]);

    // The dense rows times the part of the solution that is known.
    std::vector<double> known(dense.rows());
    for (std::size_t i = n; i-- > 0;)
      {
        x[i] -= inner(fill.column(i), known);
        for (std::size_t j = i + 1; j < band.end(i); ++j)
          x[i] -= band(i, j) * x[j];
        x[i] /= entry(i, i);
        for (std::size_t r = 0; r < known.size(); ++r)
          known[r] += dense(r, i) * x[i];
      }
    return x;
  }
} // namespace lobatto
