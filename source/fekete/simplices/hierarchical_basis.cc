#include <lobatto/base/assertions.h>
#include <lobatto/numerics/polynomials.h>

#include <algorithm>
#include <numeric>

#include "hierarchical_basis.h"

namespace lobatto::internal::simplices
{
  namespace
  {
    using Factor = HierarchicalBasis::Factor;

    /// The polynomials of the factors with one power, and their derivatives, at one ξ. They are
    /// orthonormal on [0, 1], which keeps all modes of about one size.
    struct Polynomials
    {
      void
      evaluate(const int power, const std::size_t count, const double xi)
      {
        values.assign(count, 1.);
        slopes.assign(count, 0.);
        if (power == 0)
          return;
        orthonormal_jacobi(2 * power - 1, 1, 2 * xi - 1, values, slopes);
        const double scale = std::exp2(power + 0.5);
        for (std::size_t n = 0; n < count; ++n)
          {
            values[n] *= scale;
            slopes[n] *= 2 * scale;
          }
      }

      std::vector<double> values;
      std::vector<double> slopes;
    };

    /// Appends the functions of an entity that have exactly that degree.
    /// @param vertex The next vertex to look at.
    /// @param power The degree of what the earlier vertices have contributed.
    void
    add_modes(const Entity                        entity,
              const int                           degree,
              const unsigned int                  vertex,
              const int                           power,
              std::array<Factor, 3>               chosen,
              std::vector<std::array<Factor, 3>> &functions)
    {
      if (vertex == 4)
        {
          if (power == degree)
            functions.push_back(chosen);
          return;
        }
      const bool belongs = (entity >> vertex & 1U) != 0;
      const int  highest = !belongs ? -1 : power == 0 ? 0 : degree - power - 1;
      for (int order = belongs ? 0 : -1; order <= highest; ++order)
        {
          if (vertex > 0)
            chosen[vertex - 1] = {power, order};
          add_modes(entity, degree, vertex + 1, power + order + 1, chosen, functions);
        }
    }

    struct Sample
    {
      double value = 1;
      Point  gradient;

      void
      multiply(const Sample &other)
      {
        gradient = other.value * gradient + value * other.gradient;
        value *= other.value;
      }
    };

    /// The terms λ s^n P(2λ/s - 1) of one vertex at one point, by power and order. They are
    /// polynomials, and are evaluated so that they stay right where s vanishes.
    class VertexTerms
    {
    public:
      explicit VertexTerms(const unsigned int degree_)
        : degree(static_cast<int>(degree_))
        , terms(std::size_t(degree_) * degree_)
      {
      }

      void
      evaluate(const unsigned int vertex, const Point &point)
      {
        Sample lambda{point[vertex - 1]};
        Sample sum;
        lambda.gradient[vertex - 1] = 1;
        for (unsigned int later = vertex; later < 3; ++later)
          {
            sum.value -= point[later];
            sum.gradient[later] = -1;
          }
        const double xi = sum.value == 0 ? 0.5 : lambda.value / sum.value;
        for (int power = 0; power < degree; ++power)
          {
            polynomials.evaluate(power, power == 0 ? 1 : degree - power, xi);
            double lower = 1;
            for (std::size_t n = 0; n < polynomials.values.size(); ++n)
              {
                const double value = polynomials.values[n];
                const double slope = polynomials.slopes[n];
                Sample       term{value};
                if (n > 0)
                  {
                    term = {lower * sum.value * value,
                            lower * slope * lambda.gradient +
                              lower * (static_cast<double>(n) * value - xi * slope) * sum.gradient};
                    lower *= sum.value;
                  }
                term.multiply(lambda);
                terms[std::size_t(power) * degree + n] = term;
              }
          }
      }

      const Sample &
      operator[](const Factor &factor) const
      {
        LOBATTO_ASSERT(factor.order >= 0 && factor.power + factor.order < degree);
        return terms[factor.power * degree + factor.order];
      }

    private:
      int                 degree;
      std::vector<Sample> terms;
      Polynomials         polynomials;
    };
  } // namespace

  unsigned int
  n_modes(const unsigned int dimension, const unsigned int degree)
  {
    unsigned int count = 1;
    for (unsigned int d = 1; d <= dimension; ++d)
      count = degree > d ? count * (degree - d) / d : 0;
    return count;
  }

  unsigned int
  dimension_of(const Entity entity)
  {
    return std::popcount(entity) - 1;
  }

  Entity
  embed(Entity part, Entity whole)
  {
    Entity result = 0;
    for (; part != 0; part >>= 1U, whole &= whole - 1)
      result |= (part & 1U) << std::countr_zero(whole);
    return result;
  }

  std::array<double, 2>
  HierarchicalBasis::Factor::operator()(const double xi) const
  {
    Sample result{std::pow(1 - xi, power),
                  Point(power == 0 ? 0 : -power * std::pow(1 - xi, power - 1))};
    if (order >= 0)
      {
        Polynomials polynomials;
        polynomials.evaluate(power, order + 1, xi);
        result.multiply({xi, Point(1)});
        result.multiply({polynomials.values.back(), Point(polynomials.slopes.back())});
      }
    return {result.value, result.gradient[0]};
  }

  HierarchicalBasis::HierarchicalBasis(const unsigned int dimension_, const unsigned int degree_)
    : dimension(dimension_)
    , degree(degree_)
    , entities(interior())
  {
    LOBATTO_ASSERT(dimension <= 3 && degree >= 1);
    std::iota(entities.begin(), entities.end(), 1);
    std::ranges::stable_sort(entities, {}, [this](const Entity entity) {
      return entity == interior() ? 0 : std::popcount(entity);
    });
    for (const Entity entity : entities)
      {
        first[entity] = factors.size();
        for (int total = 1; total <= static_cast<int>(degree); ++total)
          add_modes(entity, total, 0, 0, {}, factors);
        LOBATTO_ASSERT(factors.size() == first[entity] + count(entity));
      }
    size       = factors.size();
    n_interior = count(interior());
    n_skeleton = size - n_interior;
  }

  Matrix
  HierarchicalBasis::tabulate(const std::span<const Point> points, const bool gradients) const
  {
    const std::size_t        n = points.size();
    Matrix                   table((gradients ? dimension + 1 : 1) * n, size);
    std::vector<VertexTerms> terms(dimension, VertexTerms(degree));
    for (std::size_t q = 0; q < n; ++q)
      {
        const Point &point = points[q];
        for (unsigned int d = 0; d < dimension; ++d)
          terms[d].evaluate(d + 1, point);
        for (unsigned int i = 0; i < size; ++i)
          {
            // A function has the factor λ_0 just if it has the factor 1 - ξ_1.
            Sample product;
            if (factors[i][0].power > 0)
              product = {1 - point[0] - point[1] - point[2], {-1, -1, -1}};
            for (unsigned int d = 0; d < dimension; ++d)
              if (factors[i][d].order >= 0)
                product.multiply(terms[d][factors[i][d]]);
            table(q, i) = product.value;
            for (unsigned int d = 0; gradients && d < dimension; ++d)
              table((d + 1) * n + q, i) = product.gradient[d];
          }
      }
    return table;
  }

  std::vector<unsigned int>
  HierarchicalBasis::traces_on(const Entity entity) const
  {
    std::vector<unsigned int> functions;
    for (const Entity part : HierarchicalBasis(dimension_of(entity), degree).entities)
      for (unsigned int mode = 0; mode < count(part); ++mode)
        functions.push_back(first[embed(part, entity)] + mode);
    return functions;
  }
} // namespace lobatto::internal::simplices
