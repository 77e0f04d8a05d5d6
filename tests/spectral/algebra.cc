#include <lobatto/spectral/sylvester.h>
#include <lobatto/spectral/transforms.h>

#include <gtest/gtest.h>

#include <numbers>
#include <numeric>
#include <random>

#include "spectral/adi.h"
#include "spectral/interval_basis.h"
#include "spectral/strips.h"

namespace lobatto::spectral
{
  namespace
  {
    using std::numbers::pi;

    void
    randomise(const std::span<double> numbers, const unsigned int seed)
    {
      std::mt19937                           generator(seed);
      std::uniform_real_distribution<double> uniform(-1, 1);
      for (double &number : numbers)
        number = uniform(generator);
    }

    Matrix
    random_matrix(const std::size_t rows, const std::size_t columns, const unsigned int seed = 1)
    {
      Matrix result(rows, columns);
      randomise({result.data(), rows * columns}, seed);
      return result;
    }

    /// Diagonally dominant, with eigenvalues spread by the grading.
    Pencil
    random_pencil(const std::size_t n, const unsigned int bandwidth, const unsigned int seed)
    {
      const Matrix random = random_matrix(n, 6, seed);
      Pencil       pencil{{n, bandwidth}, {n, bandwidth}};
      for (std::size_t i = 0; i < n; ++i)
        for (unsigned int b = 0; b <= bandwidth && i + b < n; ++b)
          {
            const double grading   = std::pow(static_cast<double>((i + 1) * (i + b + 1)), 1.5);
            pencil.stiffness(i, b) = ((b == 0 ? 5 : 0) + random(i, b)) * grading;
            pencil.mass(i, b)      = (b == 0 ? 5 : 0) + random(i, 3 + b);
          }
      return pencil;
    }

    Matrix
    plus(Matrix a, const double factor, const Matrix &b)
    {
      for (std::size_t i = 0; i < a.rows() * a.columns(); ++i)
        a.data()[i] += factor * b.data()[i];
      return a;
    }

    Matrix
    sandwich(const SymmetricBand &left, const Matrix &x, const SymmetricBand &right)
    {
      return multiply(multiply(left.dense(), x), right.dense());
    }

    Matrix
    apply(const Pencil &first, const Pencil &second, const Matrix &x)
    {
      return plus(
        sandwich(first.stiffness, x, second.mass), 1, sandwich(first.mass, x, second.stiffness));
    }

    /// In the norm of the mass matrices.
    double
    relative_error(const Pencil &first, const Pencil &second, const Matrix &x, const Matrix &exact)
    {
      const auto squared = [&](const Matrix &y) {
        const Matrix weighted = sandwich(first.mass, y, second.mass);
        return std::inner_product(y.data(), y.data() + y.rows() * y.columns(), weighted.data(), 0.);
      };
      return std::sqrt(squared(plus(x, -1, exact)) / squared(exact));
    }

    /// The largest modulus of Zolotarev's function on one interval.
    double
    largest_factor(const std::vector<Shift> &shifts,
                   const Interval           &own,
                   const bool                first,
                   const double              gap)
    {
      double largest = 0;
      for (int i = 0; i <= 4000; ++i)
        {
          const double z =
            own.lower - gap + gap * std::pow(1 + (own.upper - own.lower) / gap, i / 4000.);
          double product = 1;
          for (const auto [p, q] : shifts)
            product *= first ? (z - p) / (z + q) : (z - q) / (z + p);
          largest = std::max(largest, std::abs(product));
        }
      return largest;
    }

    TEST(Shifts, MeetZolotarevsBoundWithoutWaste)
    {
      const std::vector<std::pair<Interval, Interval>> spectra = {{{1, 10}, {1, 10}},
                                                                  {{2, 3}, {5, 9}},
                                                                  {{1, 1e6}, {1, 1e6}},
                                                                  {{2.4, 1e18}, {2.4, 1e18}},
                                                                  {{0, 1e4}, {3, 1e11}},
                                                                  {{1e7, 1e13}, {1, 50}}};
      for (const auto &[first, second] : spectra)
        for (const double tolerance : {1e-3, 1e-8, 1e-13})
          {
            const std::vector<Shift> shifts = zolotarev_shifts(first, second, tolerance);
            const double             gap    = first.lower + second.lower;
            const double             factor =
              largest_factor(shifts, first, true, gap) * largest_factor(shifts, second, false, gap);
            EXPECT_LE(factor, tolerance) << first.upper << ' ' << second.upper;
            // The count is sharp only for a large cross-ratio.
            if (std::min(first.upper, second.upper) > 1e3)
              {
                EXPECT_GT(factor, tolerance / 20) << first.upper << ' ' << second.upper;
              }
          }
      EXPECT_THROW(zolotarev_shifts({0, 1}, {0, 1}, 1e-3), std::invalid_argument);
    }

    TEST(Spectrum, EnclosesTheEigenvaluesTightly)
    {
      for (const unsigned int bandwidth : {1, 2})
        {
          const Pencil   pencil = random_pencil(40, bandwidth, 3);
          const Interval bounds = spectrum(pencil);
          const auto     values =
            symmetric_eigensystem(pencil.stiffness.dense(), pencil.mass.dense()).values;
          EXPECT_NEAR(bounds.lower / values.front(), 0.975, 0.025);
          EXPECT_NEAR(bounds.upper / values.back(), 1.025, 0.025);
        }
    }

    TEST(Spectrum, OfTheUltrasphericalOperatorKeepsTheThesissBounds)
    {
      for (const unsigned int n : {8, 100, 4000})
        {
          const Space space(1, {.lower_corner = Point(-1), .upper_corner = Point(1)}, {n + 1});
          for (const internal::Chain &chain : internal::chains_of(space, {}, 0))
            {
              EXPECT_GE(spectrum(chain.pencil).lower, 2);
              EXPECT_LE(spectrum(chain.pencil).upper, 2 * std::pow(n, 4));
            }
          EXPECT_NEAR(
            spectrum(internal::chains_of(space, {}, 0)[0].pencil).lower, pi * pi / 4, 0.12);
        }
    }

    TEST(Sylvester, SolversKeepTheErrorBoundAtEverySizeAndBandwidth)
    {
      unsigned int seed = 0;
      for (const std::size_t rows : {1, 2, 7, 8, 17, 140})
        for (const std::size_t columns : {1, 3, 6, 7, 8, 25})
          {
            const Pencil first  = random_pencil(rows, 1 + seed % 2, seed + 1);
            const Pencil second = random_pencil(columns, 1 + seed / 2 % 2, seed + 2);
            const Matrix exact  = random_matrix(rows, columns, seed += 3);
            const Matrix f      = apply(first, second, exact);
            for (const double tolerance : {1e-2, 1e-6, 1e-11})
              EXPECT_LE(
                relative_error(first, second, solve_by_adi(first, second, f, tolerance), exact),
                tolerance)
                << rows << " by " << columns;
            EXPECT_LE(
              relative_error(first, second, solve_by_diagonalization(first, second, f), exact),
              1e-9)
              << rows << " by " << columns;
          }
    }

    TEST(Sylvester, RepeatedCyclesKeepTheErrorBound)
    {
      for (const unsigned int doublings : {1, 2, 3})
        for (const auto &[rows, columns] :
             {std::pair(1, 9), std::pair(33, 70), std::pair(90, 7), std::pair(64, 32)})
          for (const double tolerance : {1e-4, 1e-11})
            {
              const Pencil    first  = random_pencil(rows, 1 + doublings % 2, 1);
              const Pencil    second = random_pencil(columns, 1, 2);
              const Matrix    exact  = random_matrix(rows, columns, 3);
              Matrix          result = apply(first, second, exact);
              internal::Block f({result.rows(), result.columns(), 1});
              internal::Block x(f.extents);
              f.read(result);
              internal::CyclicAdi(first, second, tolerance, doublings).solve(f, x);
              x.write(result);
              EXPECT_LE(relative_error(first, second, result, exact), tolerance)
                << rows << " by " << columns << ", " << doublings;
            }
    }

    TEST(Sylvester, StripsSolveExactlyWhereverTheLastOneEnds)
    {
      for (const std::size_t period : {8, 32})
        for (const std::size_t rows : {5, 32, 33, 34, 95, 150})
          for (const std::size_t columns : {1, 8, 21, 141})
            {
              const Pencil    first  = random_pencil(rows, 1, 1);
              const Pencil    second = random_pencil(columns, 1 + rows % 2, 2);
              const Matrix    exact  = random_matrix(rows, columns, 3);
              Matrix          result = apply(first, second, exact);
              internal::Block x({rows, columns, 1});
              x.read(result);
              const internal::Strips     strips(first, period);
              const internal::Eigenbasis basis(second);
              strips.solve(second, basis, strips.factorise(basis), x);
              x.write(result);
              EXPECT_LE(relative_error(first, second, result, exact), 1e-10)
                << rows << " by " << columns << ", " << period;
            }
    }

    TEST(Sylvester, AdiSolvesTheFivePointStencil)
    {
      // Sine waves are its eigenvectors.
      const std::size_t nx = 127;
      const std::size_t ny = 50;
      const double      hx = 1. / (nx + 1);
      const double      hy = 1. / (ny + 1);
      Matrix            exact(nx, ny);
      Matrix            f(nx, ny);
      for (const auto &[a, b] : {std::pair(1, 1), std::pair(5, 49), std::pair(120, 2)})
        for (unsigned int j = 0; j < ny; ++j)
          for (unsigned int i = 0; i < nx; ++i)
            {
              const double wave = std::sin(a * pi * hx * (i + 1)) * std::sin(b * pi * hy * (j + 1));
              exact(i, j) += wave;
              f(i, j) += wave * (std::pow(2 / hx * std::sin(a * pi * hx / 2), 2) +
                                 std::pow(2 / hy * std::sin(b * pi * hy / 2), 2));
            }
      const Pencil first  = second_differences(nx, hx);
      const Pencil second = second_differences(ny, hy);
      for (const double tolerance : {1e-3, 1e-6, 1e-11})
        {
          const double error =
            relative_error(first, second, solve_by_adi(first, second, f, tolerance), exact);
          EXPECT_LE(error, tolerance);
          EXPECT_GE(error, tolerance / 100);
        }
    }

    TEST(Sylvester, FactoredAdiGivesTheIterateOfAdi)
    {
      const Pencil  first  = random_pencil(60, 2, 1);
      const Pencil  second = second_differences(45, 10.);
      const LowRank f{random_matrix(60, 2, 2), random_matrix(45, 2, 3)};
      for (const double tolerance : {1e-2, 1e-12})
        {
          const LowRank x = solve_by_factored_adi(first, second, f, tolerance);
          EXPECT_EQ(x.left.columns(),
                    2 * zolotarev_shifts(spectrum(first), spectrum(second), tolerance).size());
          const Matrix full = solve_by_adi(
            first, second, multiply(f.left, f.right, Transpose::no, Transpose::yes), tolerance);
          EXPECT_LE(
            relative_error(
              first, second, multiply(x.left, x.right, Transpose::no, Transpose::yes), full),
            1e-13);
        }
    }

    TEST(Sylvester, NestedAdiKeepsTheBoundInEveryEigenvector)
    {
      // With diagonal pencils, each entry is the error of one eigenvector.
      const Extents         n = {30, 21, 40};
      std::array<Pencil, 3> pencils;
      for (unsigned int d = 0; d < 3; ++d)
        {
          pencils[d] = {{n[d], 1}, {n[d], 1}};
          for (std::size_t i = 0; i < n[d]; ++i)
            {
              pencils[d].mass(i, 0) = 1;
              pencils[d].stiffness(i, 0) =
                std::pow(1e8, static_cast<double>(i) / static_cast<double>(n[d] - 1));
            }
        }
      const auto for_each_entry = [&](const auto &visit) {
        for (std::size_t i = 0; i < n[0] * n[1] * n[2]; ++i)
          visit(i % n[0], i / n[0] % n[1], i / (n[0] * n[1]));
      };
      internal::Block f(n);
      for_each_entry([&](const std::size_t i, const std::size_t j, const std::size_t k) {
        f.row(j, k)[i] =
          pencils[0].stiffness(i, 0) + pencils[1].stiffness(j, 0) + pencils[2].stiffness(k, 0);
      });
      for (const double tolerance : {1e-2, 1e-7, 1e-13})
        {
          internal::Block x(n);
          internal::NestedAdi(pencils, tolerance).solve(f, x);
          double error = 0;
          for_each_entry([&](const std::size_t i, const std::size_t j, const std::size_t k) {
            error = std::max(error, std::abs(x.row(j, k)[i] - 1));
          });
          EXPECT_LE(error, tolerance);
        }
    }

    /// By the three-term recurrences, in extended precision.
    double
    sum_series(const Basis basis, const Tensor &c, const std::size_t line, const long double x)
    {
      const long double lambda   = basis == Basis::legendre ? 0.5 : 1.5;
      long double       previous = basis == Basis::chebyshev ? x : 0;
      long double       current  = 1;
      long double       sum      = 0;
      for (unsigned int k = 0; k < c.extents()[1]; ++k)
        {
          const long double scale =
            basis == Basis::ultraspherical ? std::sqrt((k + 1.5L) / (k + 1) / (k + 2)) : 1;
          sum += c(line, k) * scale * current;
          const long double next =
            basis == Basis::chebyshev
              ? 2 * x * current - previous
              : (2 * (k + lambda) * x * current - (k + 2 * lambda - 1) * previous) / (k + 1);
          previous = current;
          current  = next;
        }
      return static_cast<double>(sum);
    }

    TEST(BasisChange, KeepsThePolynomial)
    {
      constexpr std::array bases = {Basis::chebyshev, Basis::legendre, Basis::ultraspherical};
      for (const std::size_t n : {1, 2, 9, 129, 258, 1025, 5000})
        for (const Basis from : bases)
          for (const Basis to : bases)
            {
              Tensor before({3, n, 1});
              randomise(before.entries(), n);
              Tensor after = before;
              BasisChange(from, to, n).apply(after, 1);
              for (const double x : {-0.9, 0.05, 0.7})
                EXPECT_NEAR(sum_series(to, after, 2, x),
                            sum_series(from, before, 2, x),
                            (from == Basis::ultraspherical ? 2e-14 : 3e-15) *
                              static_cast<double>(n))
                  << n << ": " << static_cast<int>(from) << " to " << static_cast<int>(to);
            }
    }
  } // namespace
} // namespace lobatto::spectral
