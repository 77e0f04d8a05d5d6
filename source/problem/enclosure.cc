// Interval arithmetic on the graph of a formula (Moore, Interval Analysis, 1966).
#include <algorithm>
#include <numbers>

#include "expression.h"

namespace lobatto::internal
{
  namespace
  {
    using enum Operation;
    using std::numbers::pi;

    constexpr Enclosure anything = {-HUGE_VAL, HUGE_VAL};

    /// Zero times infinity, and the like, may be anything.
    Enclosure
    hull(const std::initializer_list<double> values)
    {
      if (std::ranges::any_of(values, [](const double x) { return std::isnan(x); }))
        return anything;
      return {std::min(values), std::max(values)};
    }

    bool
    holds(const Enclosure &a, const double x)
    {
      return a.lower <= x && x <= a.upper;
    }

    /// Whether it holds `point` plus a multiple of `period`.
    bool
    holds_periodic(const Enclosure &a, const double point, const double period)
    {
      return point + period * std::ceil((a.lower - point) / period) <= a.upper;
    }

    Enclosure
    magnitude(const Enclosure &a)
    {
      return {holds(a, 0) ? 0 : std::min(std::abs(a.lower), std::abs(a.upper)),
              std::max(std::abs(a.lower), std::abs(a.upper))};
    }

    /// Overestimates may leave the domain of a function, which the true values do not.
    Enclosure
    monotone(const Operation  operation,
             const Enclosure &a,
             const double     least = -HUGE_VAL,
             const double     most  = HUGE_VAL)
    {
      return hull({value_at(operation, {std::clamp(a.lower, least, most)}),
                   value_at(operation, {std::clamp(a.upper, least, most)})});
    }

    Enclosure
    wave(const Operation operation, const Enclosure &a)
    {
      const double    crest = operation == sin ? pi / 2 : 0;
      const Enclosure ends  = monotone(operation, a);
      return {holds_periodic(a, crest + pi, 2 * pi) ? -1 : ends.lower,
              holds_periodic(a, crest, 2 * pi) ? 1 : ends.upper};
    }

    Enclosure
    unary(const Operation operation, const Enclosure &a)
    {
      Enclosure result;
      switch (operation)
        {
          case abs:
            result        = magnitude(a);
            result.smooth = a.lower >= 0 || a.upper <= 0;
            return result;
          case sign:
            if (a.lower < a.upper && (a.lower >= 0 || a.upper <= 0))
              return a.lower >= 0 ? Enclosure{1, 1} : Enclosure{-1, -1};
            [[fallthrough]];
          case floor:
          case ceil:
          case round:
          case rint:
            result        = monotone(operation, a);
            result.smooth = result.lower == result.upper;
            return result;
          case sqrt:
          case log:
          case log2:
          case log10:
            return monotone(operation, a, 0);
          case log1p:
            return monotone(operation, a, -1);
          case acosh:
            return monotone(operation, a, 1);
          case asin:
          case acos:
          case atanh:
            return monotone(operation, a, -1, 1);
          case sin:
          case cos:
            return wave(operation, a);
          case tan:
            return holds_periodic(a, pi / 2, pi) ? anything : monotone(operation, a);
          case cosh:
            return monotone(operation, magnitude(a));
          default:
            return monotone(operation, a);
        }
    }

    /// For an operation that is monotone in each operand while the other is fixed.
    Enclosure
    at_corners(const Operation operation, const Enclosure &a, const Enclosure &b)
    {
      const auto at = [&](const double x, const double y) {
        if (operation == multiply)
          return x == 0 || y == 0 ? 0 : x * y;
        return value_at(operation, {x, y});
      };
      return hull(
        {at(a.lower, b.lower), at(a.lower, b.upper), at(a.upper, b.lower), at(a.upper, b.upper)});
    }

    Enclosure
    enclose_power(const Enclosure &base, const Enclosure &exponent)
    {
      if (exponent.lower != exponent.upper || exponent.lower != std::round(exponent.lower))
        return at_corners(power, {std::max(base.lower, 0.), std::max(base.upper, 0.)}, exponent);
      if (std::fmod(exponent.lower, 2) == 0)
        return at_corners(power, magnitude(base), exponent);
      return exponent.lower < 0 && holds(base, 0) ? anything : at_corners(power, base, exponent);
    }

    Enclosure
    enclose_angle(const Enclosure &y, const Enclosure &x)
    {
      if (holds(x, 0) && holds(y, 0))
        return {-pi, pi};
      if (x.upper >= 0 || !holds(y, 0))
        return at_corners(atan2, y, x);
      const Enclosure opposite = at_corners(atan2, {-y.upper, -y.lower}, {-x.upper, -x.lower});
      const double    turn     = y.lower < 0 && y.upper == 0 ? -pi : pi;
      return {opposite.lower + turn, opposite.upper + turn};
    }

    /// A box's sides do not count: equality there alone leaves a comparison decided.
    Enclosure
    compare(const Operation operation, const Enclosure &a, const Enclosure &b)
    {
      if (a.lower == a.upper && b.lower == b.upper)
        return at_corners(operation, a, b);
      if (operation == equal || a.lower >= b.upper)
        return {0, 0};
      return a.upper <= b.lower ? Enclosure{1, 1} : Enclosure{0, 1, false};
    }

    Enclosure
    binary(const Operation operation, const Enclosure &a, const Enclosure &b)
    {
      switch (operation)
        {
          case add:
            return hull({a.lower + b.lower, a.upper + b.upper});
          case subtract:
            return hull({a.lower - b.upper, a.upper - b.lower});
          case divide:
            return holds(b, 0) ? anything : at_corners(operation, a, b);
          case power:
            return enclose_power(a, b);
          case atan2:
            return enclose_angle(a, b);
          case hypot:
            return at_corners(operation, magnitude(a), magnitude(b));
          case less:
          case less_equal:
          case equal:
            return compare(operation, a, b);
          case bessel_j:
          case bessel_y:
            {
              // Away from the pole of Y, where the ends give the bounds, slopes are below one.
              const Enclosure ends   = at_corners(operation, a, b);
              const double    margin = (b.upper - b.lower) / 2;
              return {ends.lower - margin, ends.upper + margin};
            }
          case bessel_i:
            {
              const Enclosure ends   = at_corners(operation, a, b);
              const Enclosure middle = at_corners(operation, a, magnitude(b));
              return holds(b, 0) ? hull({ends.lower, ends.upper, middle.lower}) : ends;
            }
          default:
            return at_corners(operation, a, b);
        }
    }

    Enclosure
    enclose_node(const Expression::Node &node, const std::vector<Enclosure> &known)
    {
      const Enclosure &a = known[node.operands[0]];
      const Enclosure &b = known[node.operands[1]];
      const Enclosure &c = known[node.operands[2]];
      if (node.operation == select)
        {
          if (a.lower == a.upper || !holds(a, 0))
            return a.lower != 0 ? b : c;
          return {std::min(b.lower, c.lower), std::max(b.upper, c.upper), false};
        }
      if (node.operation == min || node.operation == max)
        {
          if (a.upper <= b.lower || b.upper <= a.lower)
            return (a.upper <= b.lower) == (node.operation == min) ? a : b;
          Enclosure result = at_corners(node.operation, a, b);
          result.smooth    = false;
          return result;
        }
      const bool is_unary = n_operands(node.operation) == 1;
      Enclosure  result;
      if (is_unary)
        result = unary(node.operation, a);
      else if (node.operation == multiply && node.operands[0] == node.operands[1])
        result = at_corners(multiply, magnitude(a), magnitude(a));
      else
        result = binary(node.operation, a, b);
      result.smooth = result.smooth && a.smooth && (is_unary || b.smooth);
      return result;
    }
  } // namespace

  Enclosure
  enclose(const Expression &expression, const Point &lower, const Point &upper)
  {
    thread_local std::vector<Enclosure> known;
    known.resize(expression.nodes.size());
    for (std::size_t id = 0; id < known.size(); ++id)
      {
        const Expression::Node &node = expression.nodes[id];
        if (node.operation == constant)
          known[id] = {node.value, node.value};
        else if (node.operation != variable)
          known[id] = enclose_node(node, known);
        else if (const auto k = static_cast<std::size_t>(node.value); k < 3)
          known[id] = {lower[k], upper[k]};
        else
          known[id] = {};
      }
    return known.back();
  }
} // namespace lobatto::internal
