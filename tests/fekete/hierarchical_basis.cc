#include <lobatto/solvers/conjugate_gradients.h>

#include <gtest/gtest.h>

#include "fekete/simplices/reference_matrices.h"

using namespace lobatto;
using namespace lobatto::internal;
using namespace lobatto::internal::simplices;
using batched::lanes;

namespace
{
  /// Points on an entity of the reference tetrahedron, and the same in the entity's coordinates.
  std::array<std::vector<Point>, 2>
  random_points_on(const Entity entity)
  {
    std::array<std::vector<Point>, 2> points;
    for (std::uint64_t q = 0; q < 10; ++q)
      {
        Point &in_cell = points[0].emplace_back();
        Point &own     = points[1].emplace_back();
        double rest    = 1;
        for (unsigned int v = dimension_of(entity) + 1; v-- > 0;)
          {
            const double weight = v == 0 ? rest : rest * std::abs(seeded_random(4 * q + v));
            rest -= weight;
            in_cell = in_cell + weight * reference_cell(CellShape::tetrahedron)
                                           .vertices[std::countr_zero(embed(1U << v, entity))];
            if (v > 0)
              own[v - 1] = weight;
          }
      }
    return points;
  }

  SampledTerm
  random_term(const unsigned int n_components, const std::size_t n_points, std::uint64_t seed)
  {
    SampledTerm term{n_components,
                     n_points > 1,
                     n_points * lanes,
                     batched::Array(n_components * n_points * lanes)};
    for (double &value : term.values)
      value = seeded_random(seed++);
    return term;
  }

  /// Compares one lane of a matrix with plain quadrature.
  void
  expect_integrals(const CellRule       &rule,
                   const CellTerms      &terms,
                   const batched::Array &matrix,
                   const std::size_t     lane)
  {
    const HierarchicalBasis &basis = rule.basis;
    const std::size_t        n     = rule.points[0].weights.size();
    const Matrix             table = basis.tabulate(rule.points[0].points, true);
    for (unsigned int i = 0; i < basis.size; ++i)
      for (unsigned int j = 0; j <= i; ++j)
        {
          double sum = 0;
          for (std::size_t q = 0; q < n; ++q)
            {
              double integrand =
                terms.mass.at(0, lane, q * lanes + lane) * rule.values(q, i) * rule.values(q, j);
              for (unsigned int a = 0; a < basis.dimension; ++a)
                for (unsigned int b = 0; b < basis.dimension; ++b)
                  integrand += terms.metric_at(
                                 symmetric_index(basis.dimension, a, b), lane, q * lanes + lane) *
                               table((a + 1) * n + q, i) * table((b + 1) * n + q, j);
              sum += rule.points[0].weights[q] * integrand;
            }
          ASSERT_NEAR(matrix[(i * basis.size + j) * lanes + lane], sum, 1e-11) << i << ' ' << j;
        }
  }
} // namespace

TEST(HierarchicalBasis, IsOnEachEntityTheBasisOfThatEntity)
{
  const HierarchicalBasis basis(3, 7);
  EXPECT_EQ(basis.size, 120U);
  for (const Entity entity : basis.entities)
    {
      const auto [in_cell, own] = random_points_on(entity);
      const Matrix traces       = HierarchicalBasis(dimension_of(entity), 7).tabulate(own);
      Matrix       expected(own.size(), basis.size);
      for (std::size_t k = 0; const unsigned int function : basis.traces_on(entity))
        std::ranges::copy(traces.column(k++), expected.column(function).begin());
      const Matrix values = basis.tabulate(in_cell);
      for (std::size_t i = 0; i < basis.size * own.size(); ++i)
        ASSERT_NEAR(values.data()[i], expected.data()[i], 1e-12) << entity;
    }
}

TEST(HierarchicalBasis, HasTheModesOfLowerDegreesFirst)
{
  const HierarchicalBasis  low(3, 5);
  const HierarchicalBasis  high(3, 8);
  const std::vector<Point> points = random_points_on(low.interior())[0];
  const std::array         values = {low.tabulate(points), high.tabulate(points)};
  for (const Entity entity : low.entities)
    for (unsigned int mode = 0; mode < low.count(entity); ++mode)
      for (std::size_t q = 0; q < points.size(); ++q)
        ASSERT_NEAR(
          values[0](q, low.first[entity] + mode), values[1](q, high.first[entity] + mode), 1e-13);
}

// The collapsed coordinates are singular on the last edge and vertex, but the functions are not.
TEST(HierarchicalBasis, HasGradientsThatMatchDifferences)
{
  const HierarchicalBasis basis(3, 6);
  constexpr double        step = 1e-6;
  for (const Point &point :
       {Point(0.2, 0.3, 0.1), Point(0, 0, 1), Point(0, 0.25, 0.75), Point(1, 0, 0)})
    for (unsigned int d = 0; d < 3; ++d)
      {
        std::array<Point, 2> around = {point, point};
        around[0][d] -= step;
        around[1][d] += step;
        const Matrix values    = basis.tabulate(around);
        const Matrix gradients = basis.tabulate({&point, 1}, true);
        for (unsigned int i = 0; i < basis.size; ++i)
          ASSERT_NEAR(gradients(d + 1, i), (values(1, i) - values(0, i)) / (2 * step), 1e-5);
      }
}

TEST(SimplexMatrices, EqualPlainQuadratureForRandomTerms)
{
  for (const CellShape shape : {CellShape::triangle, CellShape::tetrahedron})
    for (const unsigned int degree : {1, 2, 3, 5})
      {
        const Element      element(shape, degree);
        const unsigned int n_entries = n_symmetric_entries(element.basis.dimension);
        const CellRule    &rule      = element.rule;
        const std::size_t  n         = rule.values.rows();
        batched::Array     matrix(lanes * element.basis.size * element.basis.size);

        const CellTerms varying{.metric = random_term(n_entries, n, degree),
                                .mass   = random_term(1, n, 77)};
        SumFactorisation(rule).integrate(varying, matrix.data());
        expect_integrals(rule, varying, matrix, degree);

        const CellTerms constant{.metric = random_term(n_entries, 1, degree),
                                 .mass   = random_term(1, 1, 99)};
        ReferenceMatrices(element).combine(constant, matrix.data());
        expect_integrals(rule, constant, matrix, lanes - degree);
      }
}
