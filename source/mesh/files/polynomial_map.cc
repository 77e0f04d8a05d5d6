// Curved cells are stored in monomials about their centre and evaluated by Horner's rule. Solving
// for each cell's coefficients is backward stable, so the nodes are met to rounding at any order.
#include <lobatto/numerics/simd.h>

#include <algorithm>
#include <map>

#include "../cells.h"
#include "shape_functions.h"

namespace lobatto::internal
{
  namespace
  {
    /// A value and its derivative along each reference coordinate. It is either a position, or one
    /// coordinate of a pack of positions; all three at once would not fit in the registers.
    template <typename Value>
    struct Jet
    {
      Value value = {};
      Value dx    = {};
      Value dy    = {};
      Value dz    = {};
    };

    /// Which monomials a map has: those with the exponents of lattice().
    struct AnySpace
    {
      int          order      = 1;
      unsigned int dimension  = 3;
      bool         is_simplex = true;
    };

    /// The same at compile time, so that the loops unroll for the commonest cells.
    template <int order>
    struct TetrahedronSpace
    {
      static constexpr unsigned int dimension = 3;
    };

    /// Calls the function with each exponent from `top` down to 0.
    template <typename Function>
    void
    count_down(const int top, const Function &function)
    {
      for (int i = top; i >= 0; --i)
        function(i);
    }

    template <int top, typename Function>
    void
    count_down(const std::integral_constant<int, top> first, const Function &function)
    {
      function(first);
      if constexpr (top > 0)
        count_down(std::integral_constant<int, top - 1>(), function);
    }

    /// The highest exponent of the coordinate d, when those of the later ones are j and k.
    int
    highest(const AnySpace &space, const unsigned int d, const int j, const int k)
    {
      return d >= space.dimension ? 0 : space.order - (space.is_simplex ? j + k : 0);
    }

    template <int order, typename J, typename K>
    auto
    highest(TetrahedronSpace<order> /*space*/, unsigned int /*d*/, J /*j*/, K /*k*/)
    {
      return std::integral_constant<int, order - J::value - K::value>();
    }

    /// Rows along x are summed into planes along y, and those along z.
    /// @param next Gives the coefficients, from the last to the first.
    template <bool with_slopes, typename Space, typename Coordinates, typename Next>
    auto
    horner(const Space &space, const Coordinates &t, const Next &next)
    {
      using Value = decltype(next());
      constexpr std::integral_constant<int, 0> zero;

      // Takes the term that is `rank` places after the leading one. Not multiplying the zeros
      // before that saves half the work of an unrolled tetrahedron; in loops the test would cost
      // more.
      const auto add = [](Value &sum, const auto &factor, const Value &term, const int rank) {
        if (std::is_same_v<Space, AnySpace> || rank > 0)
          sum = factor * sum + term;
        else if (rank == 0)
          sum = term;
      };
      Jet<Value> sum;
      const auto top_k = highest(space, 2, zero, zero);
      count_down(top_k, [&](const auto k) {
        Jet<Value> plane;
        const auto top_j = highest(space, 1, zero, k);
        count_down(top_j, [&](const auto j) {
          Jet<Value> row;
          const auto top_i = highest(space, 0, j, k);
          count_down(top_i, [&](const int i) {
            if constexpr (with_slopes)
              add(row.dx, t[0], row.value, top_i - i - 1);
            add(row.value, t[0], next(), top_i - i);
          });
          if constexpr (with_slopes)
            {
              add(plane.dx, t[1], row.dx, top_j - j);
              add(plane.dy, t[1], plane.value, top_j - j - 1);
            }
          add(plane.value, t[1], row.value, top_j - j);
        });
        if constexpr (with_slopes)
          {
            add(sum.dx, t[2], plane.dx, top_k - k);
            add(sum.dy, t[2], plane.dy, top_k - k);
            add(sum.dz, t[2], sum.value, top_k - k - 1);
          }
        add(sum.value, t[2], plane.value, top_k - k);
      });
      return sum;
    }

    template <typename Space>
    class PolynomialMap : public CellMap
    {
    public:
      PolynomialMap(const Space &its_space, const Point &its_centre, std::vector<Point> numbers)
        : coefficients(std::move(numbers))
        , centre(its_centre)
        , space(its_space)
      {
      }

      void
      evaluate(const std::span<const Point> reference,
               const std::span<Point>       positions,
               const std::span<Jacobian>    jacobians) const override
      {
        if (jacobians.empty())
          return simd::run([&](auto isa) { run<false>(isa, reference, positions, jacobians); });
        simd::run([&](auto isa) { run<true>(isa, reference, positions, jacobians); });
        for (unsigned int d = space.dimension; d < 3; ++d)
          for (Jacobian &jacobian : jacobians.first(reference.size()))
            jacobian.columns[d][d] = 1;
      }

    private:
      static constexpr std::size_t lanes = simd::lanes<double>;

      /// A pack costs about as much as this many single points.
      static constexpr std::size_t least_in_pack = 3;

      template <bool with_slopes, typename Set>
      void
      run(const Set                    isa,
          const std::span<const Point> reference,
          const std::span<Point>       positions,
          const std::span<Jacobian>    jacobians) const
      {
        std::size_t q = 0;
        for (; q + least_in_pack <= reference.size(); q += lanes)
          run_pack<with_slopes>(isa,
                                reference.subspan(q, std::min(lanes, reference.size() - q)),
                                &positions[q],
                                with_slopes ? &jacobians[q] : nullptr);
        for (; q < reference.size(); ++q)
          {
            auto             next = coefficients.rbegin();
            const Jet<Point> jet =
              horner<with_slopes>(space, reference[q] - centre, [&] { return *next++; });
            positions[q] = jet.value;
            if constexpr (with_slopes)
              jacobians[q].columns = {jet.dx, jet.dy, jet.dz};
          }
      }

      template <bool with_slopes, typename Set>
      void
      run_pack(Set /*isa*/,
               const std::span<const Point> reference,
               Point *const                 positions,
               Jacobian *const              jacobians) const
      {
        // A pack that is not full repeats its last point.
        using Pack                             = simd::Pack<double, Set>;
        std::array<std::size_t, lanes> offsets = {};
        for (std::size_t lane = 0; lane < lanes; ++lane)
          offsets[lane] = 3 * std::min(lane, reference.size() - 1);
        std::array<Pack, 3> t;
        for (unsigned int d = 0; d < 3; ++d)
          t[d] = Pack::gather(&reference[0][d], offsets.data()) - centre[d];

        for (unsigned int d = 0; d < 3; ++d)
          {
            auto            next = coefficients.rbegin();
            const Jet<Pack> jet =
              horner<with_slopes>(space, t, [&] { return Pack::broadcast((*next++)[d]); });
            for (std::size_t lane = 0; lane < reference.size(); ++lane)
              {
                positions[lane][d] = jet.value[lane];
                if constexpr (with_slopes)
                  {
                    jacobians[lane].columns[0][d] = jet.dx[lane];
                    jacobians[lane].columns[1][d] = jet.dy[lane];
                    jacobians[lane].columns[2][d] = jet.dz[lane];
                  }
              }
          }
      }

      std::vector<Point> coefficients;
      Point              centre;
      Space              space;
    };

    std::shared_ptr<const CellMap>
    from_coefficients(const ElementType &type, const Matrix &solution, const Point &origin)
    {
      std::vector<Point> coefficients(solution.rows());
      for (std::size_t i = 0; i < solution.rows(); ++i)
        coefficients[i] = {solution(i, 0), solution(i, 1), solution(i, 2)};
      coefficients[0] = coefficients[0] + origin;

      const ReferenceCell &cell = reference_cell(type.shape);
      const auto make = [&]<typename Space>(const Space &space) -> std::shared_ptr<const CellMap> {
        return std::make_shared<PolynomialMap<Space>>(
          space, cell.centre(), std::move(coefficients));
      };
      switch (type.shape == CellShape::tetrahedron ? type.order : 0)
        {
          case 2:
            return make(TetrahedronSpace<2>());
          case 3:
            return make(TetrahedronSpace<3>());
          case 4:
            return make(TetrahedronSpace<4>());
          default:
            return make(AnySpace{type.order, cell.dimension, cell.is_simplex});
        }
    }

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
    return from_coefficients(type, table.vandermonde.solve(values), vertices[0]);
  }
} // namespace lobatto::internal
