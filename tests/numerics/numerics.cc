#include <lobatto/numerics/polynomials.h>
#include <lobatto/numerics/quadrature.h>
#include <lobatto/numerics/simd.h>

#include <gtest/gtest.h>

#include <algorithm>
#include <numbers>
#include <numeric>
#include <random>

namespace lobatto
{
  namespace
  {
    using enum CellShape;
    using Powers = std::array<unsigned int, 3>;

    constexpr std::array shapes = {line, triangle, quadrilateral, tetrahedron, hexahedron};

    double
    integrate(const ReferencePoints &rule, const Powers &powers)
    {
      double sum = 0;
      for (std::size_t i = 0; i < rule.points.size(); ++i)
        {
          const Point &p = rule.points[i];
          sum += rule.weights.at(i) * std::pow(p[0], powers[0]) * std::pow(p[1], powers[1]) *
                 std::pow(p[2], powers[2]);
        }
      return sum;
    }

    /// Integrates a monomial over a reference cell; on a simplex by Dirichlet's formula.
    double
    exact_integral(const ReferenceCell &cell, const Powers &powers)
    {
      const auto [a, b, c] = powers;
      if (!cell.is_simplex)
        return 1. / ((a + 1) * (b + 1) * (c + 1));
      return std::tgamma(a + 1) * std::tgamma(b + 1) * std::tgamma(c + 1) /
             std::tgamma(a + b + c + cell.dimension + 1);
    }

    /// All that a rule of that degree must integrate.
    std::vector<Powers>
    monomials(const ReferenceCell &cell, const unsigned int degree)
    {
      std::vector<Powers> result;
      for (unsigned int a = 0; a <= degree; ++a)
        for (unsigned int b = 0; b <= (cell.dimension > 1 ? degree : 0); ++b)
          for (unsigned int c = 0; c <= (cell.dimension > 2 ? degree : 0); ++c)
            if (!cell.is_simplex || a + b + c <= degree)
              result.push_back({a, b, c});
      return result;
    }

    Matrix
    random_matrix(const std::size_t rows, const std::size_t columns, const unsigned int seed)
    {
      std::mt19937                           random(seed);
      std::uniform_real_distribution<double> uniform(-1, 1);
      Matrix                                 result(rows, columns);
      std::generate_n(result.data(), rows * columns, [&] { return uniform(random); });
      return result;
    }

    Matrix
    positive_definite(const std::size_t size, const unsigned int seed)
    {
      const Matrix factor = random_matrix(2 * size, size, seed);
      return multiply(factor, factor, Transpose::yes);
    }

    double
    distance(const Matrix &a, const Matrix &b)
    {
      if (a.rows() != b.rows() || a.columns() != b.columns())
        return HUGE_VAL;
      double sum = 0;
      for (std::size_t i = 0; i < a.rows() * a.columns(); ++i)
        sum = std::hypot(sum, a.data()[i] - b.data()[i]);
      return sum;
    }

    Matrix
    diagonal(const std::vector<double> &entries)
    {
      Matrix result(entries.size(), entries.size());
      for (std::size_t i = 0; i < entries.size(); ++i)
        result(i, i) = entries[i];
      return result;
    }
  } // namespace

  TEST(Quadrature, GaussJacobiGivesTheBetaFunction)
  {
    for (const auto &[alpha, beta] : {std::pair{0., 0.}, {1., 0.}, {2., 0.}, {1., 1.}, {0.5, 2.5}})
      for (const unsigned int n : {1, 2, 5, 20, 60})
        {
          const ReferencePoints rule = tensor_product({gauss_jacobi(n, alpha, beta)});
          for (unsigned int k = 0; k < 2 * n; ++k)
            {
              const double exact = std::tgamma(alpha + 1) * std::tgamma(beta + k + 1) /
                                   std::tgamma(alpha + beta + k + 2);
              ASSERT_NEAR(integrate(rule, {k}) / exact, 1, 1e-13) << n << " points, x^" << k;
            }
        }
  }

  TEST(Quadrature, LobattoHasBothEndsAndItsDegree)
  {
    EXPECT_THROW(gauss_lobatto(1), std::invalid_argument);
    for (const unsigned int n : {2, 3, 4, 9, 33, 200})
      {
        const Rule1D rule = gauss_lobatto(n);
        ASSERT_EQ(rule.points.size(), n);
        EXPECT_EQ(rule.points.front(), 0);
        EXPECT_EQ(rule.points.back(), 1);
        EXPECT_TRUE(std::ranges::is_sorted(rule.points));
        for (unsigned int k = 0; k <= 2 * n - 3; ++k)
          ASSERT_NEAR(integrate(tensor_product({rule}), {k}), 1. / (k + 1), 1e-14);
      }
  }

  TEST(Quadrature, CellRulesAreExact)
  {
    for (const CellShape shape : shapes)
      for (const unsigned int degree : {0, 1, 2, 5, 8, shape == triangle ? 50 : 9})
        {
          const ReferenceCell  &cell = reference_cell(shape);
          const ReferencePoints rule = cell_quadrature(shape, degree);
          EXPECT_EQ(rule.axes.size(), cell.is_simplex ? 0 : cell.dimension);
          for (const Point &point : rule.points)
            ASSERT_LT(cell.distance_outside(point), 0);
          for (const Powers &powers : monomials(cell, degree))
            ASSERT_NEAR(integrate(rule, powers) / exact_integral(cell, powers), 1, 1e-13);
        }
  }

  TEST(Quadrature, FaceRulesAndNormalsObeyTheDivergenceTheorem)
  {
    for (const CellShape shape : shapes)
      for (const unsigned int degree : {0, 1, 4, 7})
        for (const Powers &powers : monomials(reference_cell(shape), degree))
          {
            const ReferenceCell &cell = reference_cell(shape);
            Point                flux;
            for (unsigned int face = 0; face < cell.faces.size(); ++face)
              flux = flux + integrate(face_quadrature(shape, face, degree), powers) *
                              cell.face_normals[face];
            for (unsigned int d = 0; d < cell.dimension; ++d)
              {
                Powers lowered = powers;
                lowered[d] -= std::min(lowered[d], 1U);
                ASSERT_NEAR(flux[d], powers[d] * exact_integral(cell, lowered), 1e-14);
              }
          }
  }

  TEST(ReferenceCell, FacesListTheirVerticesInOrder)
  {
    for (const CellShape shape : shapes)
      {
        const ReferenceCell &cell    = reference_cell(shape);
        const auto          &corners = reference_cell(cell.face_shape).vertices;
        for (unsigned int face = 0; face < cell.faces.size(); ++face)
          {
            ASSERT_EQ(cell.faces[face].size(), corners.size());
            for (std::size_t v = 0; v < corners.size(); ++v)
              EXPECT_EQ(cell.point_on_face(face, corners[v]), cell.vertices[cell.faces[face][v]]);
            const Point middle = cell.point_on_face(face, reference_cell(cell.face_shape).centre());
            EXPECT_NEAR(cell.distance_outside(middle), 0, 1e-15);
            EXPECT_GT(cell.distance_outside(middle + 0.01 * cell.face_normals[face]), 0.009);
          }
      }
  }

  TEST(Jacobian, InverseAndCofactorAgreeWithTheMap)
  {
    const Jacobian jacobian{{Point(2, 1, 0), Point(-1, 3, 1), Point(0.5, 0, 4)}};
    const Point    u(1, -2, 3);
    const Point    v(0.3, 0.7, -1);
    EXPECT_DOUBLE_EQ(jacobian.determinant(), 28.5);
    EXPECT_LT(norm(jacobian.apply_inverse(jacobian.apply(u)) - u), 1e-14);
    EXPECT_NEAR(dot(jacobian.gradient(u), jacobian.apply(v)), dot(u, v), 1e-14);
    EXPECT_LT(
      norm(jacobian.apply_cofactor(cross(u, v)) - cross(jacobian.apply(u), jacobian.apply(v))),
      1e-13);
  }

  TEST(Polynomials, JacobiAreOrthonormalAndHaveTheirDerivatives)
  {
    constexpr unsigned int n = 25;
    for (const auto &[alpha, beta] : {std::pair{0, 0}, {1, 0}, {1, 1}, {9, 2}})
      {
        // Legendre's points with the weight written out, so that the rule is independent.
        const Rule1D rule = gauss(n + 6);
        Matrix       scaled(n, rule.points.size());
        for (std::size_t i = 0; i < rule.points.size(); ++i)
          {
            const double x = 2 * rule.points[i] - 1;
            orthonormal_jacobi(alpha, beta, x, scaled.column(i));
            for (double &value : scaled.column(i))
              value *=
                std::sqrt(2 * rule.weights[i] * std::pow(1 - x, alpha) * std::pow(1 + x, beta));
          }
        EXPECT_LT(
          distance(multiply(scaled, scaled, Transpose::no, Transpose::yes), Matrix::identity(n)),
          1e-12);

        std::vector<double> values(n);
        std::vector<double> slopes(n);
        std::vector<double> raised(n);
        orthonormal_jacobi(alpha, beta, 0.3, values, slopes);
        orthonormal_jacobi(alpha + 1, beta + 1, 0.3, raised);
        for (unsigned int k = 1; k < n; ++k)
          EXPECT_NEAR(slopes[k], std::sqrt(k * (k + alpha + beta + 1.)) * raised[k - 1], 1e-11);
      }
  }

  TEST(Polynomials, LagrangeMatricesReproducePolynomials)
  {
    const std::vector points = {0., 1e-17, 0.123, 0.5, 0.99, 1.};
    for (const unsigned int n : {1, 2, 7, 33, 1200})
      {
        const std::vector<double> nodes = n == 1 ? gauss(1).points : gauss_lobatto(n).points;
        const double              power = std::min(n - 1, 32U);
        std::vector<double>       nodal(n);
        std::ranges::transform(nodes, nodal.begin(), [&](double x) { return std::pow(x, power); });
        std::vector<double> values(points.size());
        std::vector<double> slopes(points.size());
        multiply(lagrange_values(nodes, points), nodal, values);
        multiply(lagrange_derivatives(nodes, points), nodal, slopes);
        for (std::size_t i = 0; i < points.size(); ++i)
          {
            EXPECT_NEAR(values[i], std::pow(points[i], power), 1e-14);
            EXPECT_NEAR(
              slopes[i], n == 1 ? 0 : power * std::pow(points[i], power - 1), 1e-15 * n * n);
          }
      }
  }

  TEST(Dense, ProductsMatchTheDefinition)
  {
    const Matrix a = random_matrix(5, 7, 1);
    const Matrix b = random_matrix(7, 3, 2);
    Matrix       c(5, 3);
    for (std::size_t i = 0; i < 5; ++i)
      for (std::size_t j = 0; j < 3; ++j)
        for (std::size_t k = 0; k < 7; ++k)
          c(i, j) += a(i, k) * b(k, j);
    EXPECT_LT(distance(multiply(a, b), c), 1e-14);
    EXPECT_LT(distance(multiply(b, a, Transpose::yes, Transpose::yes), c.transposed()), 1e-14);
    EXPECT_LT(distance(multiply(a.block(1, 0, 2, 7), b.block(0, 2, 7, 1)), c.block(1, 2, 2, 1)),
              1e-14);
    EXPECT_THROW(multiply(b, a), std::invalid_argument);

    Matrix y(5, 1);
    multiply(a.transposed(), b.column(1), y.column(0), Transpose::yes);
    EXPECT_LT(distance(y, c.block(0, 1, 5, 1)), 1e-14);
    multiply(Matrix(5, 0), {}, y.column(0));
    EXPECT_EQ(distance(y, multiply(Matrix(5, 0), Matrix(0, 1))), 0);
  }

  TEST(Dense, FactorisationsSolveAndRefuse)
  {
    const Matrix a = random_matrix(12, 12, 3);
    const Matrix x = random_matrix(12, 2, 4);
    const LU     lu(a);
    EXPECT_LT(distance(lu.solve(multiply(a, x)), x), 1e-12);
    EXPECT_LT(distance(lu.solve(multiply(a, x, Transpose::yes), Transpose::yes), x), 1e-12);
    EXPECT_LT(distance(multiply(inverse(a), a), Matrix::identity(12)), 1e-12);
    EXPECT_NEAR(LU(diagonal({2, -3, 4})).log_abs_determinant(), std::log(24), 1e-14);
    EXPECT_THROW(inverse(diagonal({1, 0})), std::runtime_error);
    EXPECT_EQ(inverse(Matrix()).rows(), 0U);

    const Matrix definite = positive_definite(6, 5);
    Matrix       factor   = definite;
    ASSERT_TRUE(cholesky(factor));
    for (std::size_t j = 0; j < 6; ++j)
      std::ranges::fill(factor.column(j).first(j), 0.);
    EXPECT_LT(distance(multiply(factor, factor, Transpose::no, Transpose::yes), definite), 1e-13);
    Matrix indefinite = diagonal({1, -1});
    EXPECT_FALSE(cholesky(indefinite));

    EXPECT_EQ(pivoted_columns(diagonal({2, 1, -5})), (std::vector{2U, 0U, 1U}));
  }

  TEST(Dense, EigensystemsDiagonalise)
  {
    const Matrix a         = positive_definite(9, 6);
    const Matrix b         = positive_definite(9, 7);
    const auto   projected = [](const Matrix &matrix, const EigenSystem &system) {
      return multiply(system.vectors, multiply(matrix, system.vectors), Transpose::yes);
    };
    for (const auto &[system, mass] : {std::pair{symmetric_eigensystem(a), Matrix::identity(9)},
                                       {symmetric_eigensystem(a, b), b}})
      {
        EXPECT_TRUE(std::ranges::is_sorted(system.values));
        EXPECT_LT(distance(projected(a, system), diagonal(system.values)), 1e-12);
        EXPECT_LT(distance(projected(mass, system), Matrix::identity(9)), 1e-12);
      }

    const auto values = tridiagonal_eigenvalues(std::vector(10, 2.), std::vector(9, -1.));
    for (int k = 0; k < 10; ++k)
      EXPECT_NEAR(values.at(k), 2 - 2 * std::cos((k + 1) * std::numbers::pi / 11), 1e-14);
  }

  template <typename Number>
  class Simd : public testing::Test
  {
  };

  using Numbers = testing::Types<double, float>;
  TYPED_TEST_SUITE(Simd, Numbers, );

  TYPED_TEST(Simd, EveryInstructionSetAgreesWithScalars)
  {
    using Number            = TypeParam;
    constexpr std::size_t n = simd::lanes<Number>;
    std::vector<Number>   x(n + 1);
    std::vector<Number>   y(n + 1);
    std::vector<int>      reversed(n);
    std::iota(x.begin(), x.end(), Number(0));
    std::iota(reversed.rbegin(), reversed.rend(), 0);

    // The packs are off their best alignment. Small whole numbers make every operation exact.
    const auto kernel = [&](auto isa) {
      using Pack   = simd::Pack<Number, decltype(isa)>;
      const Pack a = *simd::packs(isa, &x[1]);
      Pack       b = Pack::gather(x.data(), reversed.data()) * a - Number(3);
      b += -(Number(2) * a) / a + Pack::broadcast(a[n - 1]) + Pack{};
      *simd::packs(isa, &y[1]) = b;
    };
    const auto check = [&] {
      for (std::size_t i = 1; i <= n; ++i)
        EXPECT_EQ(std::exchange(y[i], Number(0)), static_cast<Number>((n - i) * i + n - 5));
    };
    simd::run(kernel);
    check();
    simd::internal::run_baseline(kernel);
    check();
#ifdef __x86_64__
    if (simd::instruction_set() >= simd::InstructionSet::avx2)
      {
        simd::internal::run_avx2(kernel);
        check();
      }
#endif
  }

  TYPED_TEST(Simd, VectorsOfAnySizeAreAligned)
  {
    for (const std::size_t size : {1, 100, 1'000'000})
      {
        simd::Vector<TypeParam> numbers(size, 1);
        EXPECT_EQ(reinterpret_cast<std::uintptr_t>(numbers.data()) % simd::pack_bytes, 0U);
        double sum = 0;
        simd::run([&] { sum = std::accumulate(numbers.begin(), numbers.end(), 0.); });
        EXPECT_EQ(sum, size);
      }
  }
} // namespace lobatto
