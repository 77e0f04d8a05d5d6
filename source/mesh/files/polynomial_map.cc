// Curved cells are stored in monomials about their centre and evaluated by Horner's rule. Solving
// for each cell's coefficients is backward stable, so the nodes are met to rounding at any order.
#include <lobatto/numerics/simd.h>

#include <algorithm>
#include <functional>
#include <map>

#include "../cells.h"
#include "shape_functions.h"

namespace lobatto::internal
{
  namespace
  {
    /// The three coordinates of one point, or of a pack of points.
    template <typename Number>
    using Triple = std::array<Number, 3>;

    /// A position, and its derivative along each reference coordinate.
    template <typename Number>
    struct Jet
    {
      Triple<Number>                value;
      std::array<Triple<Number>, 3> slopes;
    };

    /// One step of Horner's rule. It is written out so that the sums stay in registers.
    template <typename Number, typename Term>
    void
    step(Triple<Number> &sum, const Number &t, const Term &term)
    {
      sum[0] = sum[0] * t + term[0];
      sum[1] = sum[1] * t + term[1];
      sum[2] = sum[2] * t + term[2];
    }

    template <typename Number>
    Triple<Number>
    broadcast(const Point &point)
    {
      return {point[0] - Number{}, point[1] - Number{}, point[2] - Number{}};
    }

    class PolynomialMap : public CellMap
    {
    public:
      PolynomialMap(const ElementType &type, const Matrix &solution, const Point &origin)
        : centre(reference_cell(type.shape).centre())
        , order(type.order)
        , dimension(type.dimension())
        , is_simplex(reference_cell(type.shape).is_simplex)
      {
        coefficients.reserve(solution.rows());
        for (std::size_t i = 0; i < solution.rows(); ++i)
          coefficients.emplace_back(solution(i, 0), solution(i, 1), solution(i, 2));
        coefficients[0] = coefficients[0] + origin;
      }

      void
      evaluate(const std::span<const Point> reference,
               const std::span<Point>       positions,
               const std::span<Jacobian>    jacobians) const override
      {
        if (jacobians.empty())
          simd::run([&](auto isa) { evaluate_with<false>(isa, reference, positions, jacobians); });
        else
          simd::run([&](auto isa) { evaluate_with<true>(isa, reference, positions, jacobians); });
      }

    private:
      static constexpr std::size_t lanes = simd::lanes<double>;

      /// A pack costs about as much as this many single points.
      static constexpr std::size_t least_in_pack = 3;

      template <bool with_slopes, typename Set>
      void
      evaluate_with(Set /*isa*/,
                    const std::span<const Point> reference,
                    const std::span<Point>       positions,
                    const std::span<Jacobian>    jacobians) const
      {
        using Pack    = simd::Pack<double, Set>;
        std::size_t q = 0;
        for (; q + least_in_pack <= reference.size(); q += lanes)
          {
            // A pack that is not full repeats its last point.
            const std::size_t              count   = std::min(lanes, reference.size() - q);
            std::array<std::size_t, lanes> offsets = {};
            for (std::size_t lane = 0; lane < lanes; ++lane)
              offsets[lane] = 3 * std::min(lane, count - 1);
            Triple<Pack> t;
            for (unsigned int d = 0; d < 3; ++d)
              t[d] = Pack::gather(&reference[q][d], offsets.data()) - centre[d];
            const Jet<Pack> jet = horner<with_slopes>(t);
            for (std::size_t lane = 0; lane < count; ++lane)
              store<with_slopes>(
                jet,
                [lane](const Pack &pack) { return pack[lane]; },
                q + lane,
                positions,
                jacobians);
          }
        for (; q < reference.size(); ++q)
          store<with_slopes>(horner<with_slopes, double>(reference[q] - centre),
                             std::identity(),
                             q,
                             positions,
                             jacobians);
      }

      template <bool with_slopes, typename Number, typename Pick>
      void
      store(const Jet<Number>        &jet,
            const Pick               &pick,
            const std::size_t         q,
            const std::span<Point>    positions,
            const std::span<Jacobian> jacobians) const
      {
        const auto point = [&](const Triple<Number> &x) {
          return Point(pick(x[0]), pick(x[1]), pick(x[2]));
        };
        positions[q] = point(jet.value);
        if constexpr (with_slopes)
          jacobians[q].columns = {point(jet.slopes[0]),
                                  dimension > 1 ? point(jet.slopes[1]) : Point(0, 1, 0),
                                  dimension > 2 ? point(jet.slopes[2]) : Point(0, 0, 1)};
      }

      /// Rows along x are summed into planes along y, and those along z.
      template <bool with_slopes, typename Number>
      Jet<Number>
      horner(const Triple<Number> &t) const
      {
        const Point *next = coefficients.data() + coefficients.size();
        Jet<Number>  sum  = {};
        for (int k = dimension > 2 ? order : 0; k >= 0; --k)
          {
            Jet<Number> plane = {};
            for (int j = dimension > 1 ? order - (is_simplex ? k : 0) : 0; j >= 0; --j)
              {
                Jet<Number> row = {broadcast<Number>(*--next)};
                for (int i = order - (is_simplex ? j + k : 0); i > 0; --i)
                  {
                    if constexpr (with_slopes)
                      step(row.slopes[0], t[0], row.value);
                    step(row.value, t[0], *--next);
                  }
                if constexpr (with_slopes)
                  {
                    step(plane.slopes[0], t[1], row.slopes[0]);
                    step(plane.slopes[1], t[1], plane.value);
                  }
                step(plane.value, t[1], row.value);
              }
            if constexpr (with_slopes)
              {
                step(sum.slopes[0], t[2], plane.slopes[0]);
                step(sum.slopes[1], t[2], plane.slopes[1]);
                step(sum.slopes[2], t[2], sum.value);
              }
            step(sum.value, t[2], plane.value);
          }
        return sum;
      }

      /// With the exponents of lattice().
      std::vector<Point> coefficients;
      Point              centre;
      int                order;
      unsigned int       dimension;
      bool               is_simplex;
    };

    struct Interpolation
    {
      std::vector<Point> points;

      /// From displacements at the nodes to those at the points; empty if they are the same.
      Matrix blend;

      LU vandermonde;
    };

    const Interpolation &
    interpolation(const ElementType &type)
    {
      thread_local std::map<const ElementType *, Interpolation> cache;
      Interpolation                                            &result = cache[&type];
      if (!result.points.empty())
        return result;

      const auto        exponents   = lattice(type.shape, type.order);
      const std::size_t n           = exponents.size();
      const bool        is_complete = !type.is_serendipity;
      Matrix            monomials(n, n);
      for (std::size_t i = 0; i < n; ++i)
        {
          const auto &[a, b, c] = is_complete ? type.nodes[i] : exponents[i];
          result.points.push_back((1. / type.order) * Point(a, b, c));
          const Point t = result.points[i] - reference_cell(type.shape).centre();
          for (std::size_t j = 0; j < n; ++j)
            monomials(i, j) = std::pow(t[0], exponents[j][0]) * std::pow(t[1], exponents[j][1]) *
                              std::pow(t[2], exponents[j][2]);
        }
      result.vandermonde = LU(monomials);
      if (!is_complete)
        result.blend = displacement_matrix(type, result.points);
      return result;
    }
  } // namespace

  std::shared_ptr<const CellMap>
  make_polynomial_map(const ElementType           &type,
                      const std::span<const Point> vertices,
                      const std::span<const Point> displacements)
  {
    const Interpolation &table = interpolation(type);
    Matrix               values(displacements.size(), 3);
    for (std::size_t i = 0; i < values.rows(); ++i)
      for (unsigned int d = 0; d < 3; ++d)
        values(i, d) = displacements[i][d];
    if (table.blend.rows() > 0)
      values = multiply(table.blend, values);

    std::vector<Point> straight(table.points.size());
    map_straight_cell(type.shape, vertices, table.points, straight, {});
    for (std::size_t i = 0; i < values.rows(); ++i)
      for (unsigned int d = 0; d < 3; ++d)
        values(i, d) += straight[i][d] - vertices[0][d];
    return std::make_shared<PolynomialMap>(type, table.vandermonde.solve(values), vertices[0]);
  }
} // namespace lobatto::internal
