#include <lobatto/numerics/ultraspherical.h>

#include <gtest/gtest.h>

#include <cmath>
#include <random>

using namespace lobatto;
using namespace lobatto::ultraspherical;

namespace
{
  std::vector<double>
  random_series(const std::size_t n, const unsigned int seed)
  {
    std::mt19937                   generator(seed);
    std::uniform_real_distribution uniform(-1., 1.);
    std::vector<double>            series(n);
    for (double &coefficient : series)
      coefficient = uniform(generator);
    return series;
  }

  template <typename Function>
  std::vector<double>
  series_of(const Function &function)
  {
    std::vector<double> values = chebyshev_points(80);
    for (double &value : values)
      value = function(value);
    return chebyshev_series(values);
  }
} // namespace

TEST(Ultraspherical, PolynomialsAreTheClassicalOnes)
{
  const double        x = 0.3;
  std::vector<double> values(8);
  polynomials(0, x, values);
  EXPECT_NEAR(values[7], std::cos(7 * std::acos(x)), 1e-14);
  polynomials(1, x, values);
  EXPECT_NEAR(values[7], std::sin(8 * std::acos(x)) / std::sqrt(1 - x * x), 1e-14);
  polynomials(0.5, x, values);
  EXPECT_NEAR(values[7], std::legendre(7, x), 1e-14);
  polynomials(-0.5, x, values);
  EXPECT_NEAR(values[7], (std::legendre(5, x) - std::legendre(7, x)) / 13, 1e-14);
}

TEST(Ultraspherical, OperatorsActOnSeriesAsOnFunctions)
{
  const std::vector<double> u = random_series(9, 1);
  const std::vector<double> a = random_series(5, 2);
  for (const double lambda : {-0.5, 0., 0.5, 1., 1.5, 2.})
    for (const double x : {-1., -0.4, 0.7})
      {
        const auto   at = [&](const double y) { return evaluate(lambda, u, y); };
        const double h  = 1e-4;
        const double slope =
          (8 * (at(x + h) - at(x - h)) - at(x + 2 * h) + at(x - 2 * h)) / (12 * h);
        EXPECT_NEAR(evaluate(lambda + 1, conversion(lambda, 9) * u, x), at(x), 1e-12);
        EXPECT_NEAR(evaluate(lambda + 1, differentiation(lambda, 9) * u, x), slope, 1e-8);
        EXPECT_NEAR(
          evaluate(lambda, multiplication(lambda, a, 13) * u, x), evaluate(0, a, x) * at(x), 1e-11);
      }
  EXPECT_EQ(multiplication(1, a, 50).lower(), 4U);
}

TEST(AlmostBanded, AgreesWithADenseSolve)
{
  constexpr std::size_t n = 40;
  for (const std::size_t k : {0, 1, 3})
    {
      const std::vector<double> numbers = random_series(n * n, k);
      BandedMatrix              banded(n, 2, 4);
      Matrix                    dense(k, n);
      Matrix                    whole(n, n);
      for (std::size_t i = 0; i < n; ++i)
        for (std::size_t j = 0; j < n; ++j)
          if (i < k)
            whole(i, j) = dense(i, j) = numbers[i * n + j];
          else if (j >= banded.begin(i - k) && j < banded.end(i - k))
            whole(i, j) = banded(i - k, j) = numbers[i * n + j] + (i == j ? 2 : 0);
      const std::vector<double> x = random_series(n, 7);
      std::vector<double>       b(n);
      multiply(whole, x, b);
      const std::vector<double> solved = AlmostBandedQR(dense, banded).solve(b);
      for (std::size_t i = 0; i < n; ++i)
        EXPECT_NEAR(solved[i], x[i], 1e-11);
    }
}

TEST(BoundaryValueSolver, ResolvesALayerAtAHighDegree)
{
  // ε u'' + x u' = 0 has the solution erf(x/√(2ε)).
  const double              epsilon = 1e-6;
  const BoundaryValueSolver solver({{}, {0, 1}, {epsilon}}, {{-1, {1}}, {1, {1}}}, 10000);
  const std::vector<double> u = solver.solve({}, std::vector{-1., 1.});
  for (const double x : {-0.5, -1e-3, 3e-4, 2e-3})
    EXPECT_NEAR(evaluate(0, u, x), std::erf(x / std::sqrt(2 * epsilon)), 1e-9);
}

TEST(BoundaryValueSolver, TakesFourthOrderAndMixedConditions)
{
  // u = sin 3x in exp(x) u'''' + cos(x) u' = f.
  const auto                cosine = [](const double x) { return std::cos(x); };
  const auto                growth = [](const double x) { return std::exp(x); };
  const BoundaryValueSolver solver({{}, series_of(cosine), {}, {}, series_of(growth)},
                                   {{-1, {1}}, {1, {2, 1}}, {-1, {0, 0, 1}}, {1, {0, 1}}},
                                   40);
  const double              s = std::sin(3.);
  const double              c = std::cos(3.);
  const std::vector<double> u =
    solver.solve(series_of([](const double x) {
                   return 81 * std::exp(x) * std::sin(3 * x) + 3 * std::cos(x) * std::cos(3 * x);
                 }),
                 std::vector{-s, 2 * s + 3 * c, 9 * s, 3 * c});
  for (const double x : {-0.8, 0.1, 0.9})
    EXPECT_NEAR(evaluate(0, u, x), std::sin(3 * x), 1e-12);
}
