#include <bit>
#include <numbers>

#include "expression.h"

namespace lobatto::internal
{
  namespace
  {
    using enum Operation;

    /// f'(a), where `f` is f(a).
    Term
    slope(const Operation operation, const Term a, const Term f)
    {
      const Term one = a.number(1);
      switch (operation)
        {
          case negate:
            return -one;
          case abs:
            return call(sign, a);
          case sqrt:
            return a.number(0.5) / f;
          case cbrt:
            return a.number(1. / 3) / (f * f);
          case exp:
            return f;
          case expm1:
            return call(exp, a);
          case log:
            return one / a;
          case log1p:
            return one / (one + a);
          case log2:
            return a.number(std::numbers::log2e) / a;
          case log10:
            return a.number(std::numbers::log10e) / a;
          case sin:
            return call(cos, a);
          case cos:
            return -call(sin, a);
          case tan:
            return one + f * f;
          case asin:
            return one / call(sqrt, one - a * a);
          case acos:
            return -one / call(sqrt, one - a * a);
          case atan:
            return one / (one + a * a);
          case sinh:
            return call(cosh, a);
          case cosh:
            return call(sinh, a);
          case tanh:
            return one - f * f;
          case asinh:
            return one / call(sqrt, a * a + one);
          case acosh:
            return one / call(sqrt, a * a - one);
          case atanh:
            return one / (one - a * a);
          case erf:
            return a.number(2 * std::numbers::inv_sqrtpi) * call(exp, -(a * a));
          case erfc:
            return a.number(-2 * std::numbers::inv_sqrtpi) * call(exp, -(a * a));
          default:
            return a.number(0);
        }
    }

    /// By the recurrences of DLMF 10.6.1 and 10.29.1.
    Term
    bessel_slope(const Operation operation, const Term order, const Term x)
    {
      const Term below = call(operation, order - x.number(1), x);
      const Term above = call(operation, order + x.number(1), x);
      if (operation == bessel_j || operation == bessel_y)
        return x.number(0.5) * (below - above);
      return x.number(operation == bessel_i ? 0.5 : -0.5) * (below + above);
    }

    /// The derivative of the node `f` from its operands and theirs.
    Term
    chain_rule(const Operation            operation,
               const Term                 f,
               const std::array<Term, 3> &operands,
               const std::array<Term, 3> &derivatives)
    {
      const Term a  = operands[0];
      const Term b  = operands[1];
      const Term da = derivatives[0];
      const Term db = derivatives[1];
      switch (operation)
        {
          case add:
            return da + db;
          case subtract:
            return da - db;
          case multiply:
            return da * b + a * db;
          case divide:
            return (da - f * db) / b;
          case power:
            return b * call(power, a, b - f.number(1)) * da + f * call(log, a) * db;
          case atan2:
            return (da * b - a * db) / (a * a + b * b);
          case hypot:
            return (a * da + b * db) / f;
          case min:
            return call(select, call(less, a, b), da, db);
          case max:
            return call(select, call(less, b, a), da, db);
          case bessel_j:
          case bessel_y:
          case bessel_i:
          case bessel_k:
            return bessel_slope(operation, a, b) * db;
          case select:
            return call(select, a, db, derivatives[2]);
          default:
            return slope(operation, a, f) * da;
        }
    }
  } // namespace

  Expression::Id
  Expression::intern(const Node &node)
  {
    const auto [entry, is_new] =
      known.try_emplace({node.operation, node.operands, std::bit_cast<std::uint64_t>(node.value)},
                        static_cast<Id>(nodes.size()));
    if (is_new)
      nodes.push_back(node);
    return entry->second;
  }

  Expression::Id
  Expression::constant(const double value)
  {
    return intern({Operation::constant, {}, value});
  }

  Expression::Id
  Expression::variable(const Variable which)
  {
    return intern({Operation::variable, {}, static_cast<double>(which)});
  }

  std::optional<double>
  Expression::value_of(const Id id) const
  {
    if (nodes[id].operation == Operation::constant)
      return nodes[id].value;
    return {};
  }

  Expression::Id
  Expression::make(const Operation operation, const Id a, const Id b, const Id c)
  {
    Node                  node       = {operation, {a, b, c}};
    std::array<double, 3> values     = {};
    bool                  all_values = true;
    for (unsigned int i = 0; i < n_operands(operation); ++i)
      {
        all_values = all_values && value_of(node.operands[i]);
        values[i]  = nodes[node.operands[i]].value;
      }
    if (all_values)
      return constant(value_at(operation, values));
    if (const auto simpler = simplify(operation, a, b, c))
      return *simpler;
    if ((operation == add || operation == multiply) && b < a)
      node.operands = {b, a, 0};
    return intern(node);
  }

  std::optional<Expression::Id>
  Expression::simplify(const Operation operation, const Id a, const Id b, const Id c)
  {
    const std::optional<double> first  = value_of(a);
    const std::optional<double> second = value_of(b);
    if (operation == multiply)
      return simplify_product(a, b);
    if (operation == power && second)
      return simplify_power(a, *second);
    if (operation == negate && nodes[a].operation == negate)
      return nodes[a].operands[0];
    if ((operation == add || operation == subtract) && second == 0.)
      return a;
    if ((operation == add || operation == subtract) && first == 0.)
      return operation == add ? b : make(negate, b);
    if (operation == divide && (second == 1. || first == 0.))
      return a;
    if (operation == select && (b == c || (first && !std::isnan(*first))))
      return first == 0. ? c : b;
    return {};
  }

  std::optional<Expression::Id>
  Expression::simplify_product(const Id a, const Id b)
  {
    const auto [factor, other] = value_of(a) ? std::pair(a, b) : std::pair(b, a);
    if (value_of(factor) == 0.)
      return constant(0);
    if (value_of(factor) == 1.)
      return other;
    if (value_of(factor) == -1.)
      return make(negate, other);
    return {};
  }

  std::optional<Expression::Id>
  Expression::simplify_power(const Id base, const double exponent)
  {
    // Beyond this the rounding errors of the products exceed those of pow().
    constexpr double largest = 32;
    if (!(std::abs(exponent) <= largest) || 2 * exponent != std::floor(2 * exponent))
      return {};
    const double whole   = std::floor(std::abs(exponent));
    Id           product = whole == std::abs(exponent) ? constant(1) : make(sqrt, base);
    Id           square  = base;
    for (auto n = static_cast<unsigned int>(whole); n > 0; n /= 2)
      {
        if (n % 2 == 1)
          product = make(multiply, product, square);
        square = make(multiply, square, square);
      }
    return exponent < 0 ? make(divide, constant(1), product) : product;
  }

  Expression::Id
  Expression::insert(const Expression                            &other,
                     const std::optional<std::pair<Variable, Id>> replacement)
  {
    std::vector<Id> copies;
    for (const Node &node : other.nodes)
      {
        std::array<Id, 3> operands = {};
        for (unsigned int i = 0; i < n_operands(node.operation); ++i)
          operands[i] = copies[node.operands[i]];
        if (replacement && node.is(replacement->first))
          copies.push_back(replacement->second);
        else if (n_operands(node.operation) == 0)
          copies.push_back(intern(node));
        else
          copies.push_back(make(node.operation, operands[0], operands[1], operands[2]));
      }
    return copies.back();
  }

  Expression::Id
  Expression::derivative(const Id root, const Variable variable)
  {
    std::vector<Id> results;
    for (Id id = 0; id <= root; ++id)
      {
        const Node          node = nodes[id];
        std::array<Term, 3> operands;
        std::array<Term, 3> derivatives;
        bool                varies = false;
        for (unsigned int i = 0; i < n_operands(node.operation); ++i)
          {
            operands[i]    = {this, node.operands[i]};
            derivatives[i] = {this, results[node.operands[i]]};
            varies         = varies || value_of(derivatives[i].id) != 0.;
          }
        results.push_back(varies ? chain_rule(node.operation, {this, id}, operands, derivatives).id
                                 : constant(node.is(variable) ? 1 : 0));
      }
    return results.back();
  }

  Expression
  Expression::finished(const Id root) const
  {
    std::vector<bool> needed(root + 1);
    needed[root] = true;
    for (Id id = root; id > 0; --id)
      for (unsigned int i = 0; needed[id] && i < n_operands(nodes[id].operation); ++i)
        needed[nodes[id].operands[i]] = true;

    Expression      result;
    std::vector<Id> new_ids(root + 1);
    for (Id id = 0; id <= root; ++id)
      if (needed[id])
        {
          new_ids[id] = static_cast<Id>(result.nodes.size());
          Node &node  = result.nodes.emplace_back(nodes[id]);
          for (Id &operand : node.operands)
            operand = new_ids[operand];
        }
    return result;
  }
} // namespace lobatto::internal
