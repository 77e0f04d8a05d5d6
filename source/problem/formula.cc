#include <lobatto/base/errors.h>
#include <lobatto/base/text.h>

#include <algorithm>

#include "expression.h"

namespace lobatto
{
  using internal::Expression;
  using internal::Operation;

  struct Formula::Data
  {
    internal::Program program;
    Expression        expression;
    std::string       text;
  };

  namespace
  {
    std::string
    name_of(const Variable variable)
    {
      return std::string(internal::variable_names.at(static_cast<std::size_t>(variable)));
    }

    Expression
    leaf(const Operation operation, const double value)
    {
      Expression expression;
      expression.nodes.push_back({operation, {}, value});
      return expression;
    }

    Expression
    combined(const Operation operation, const Expression &a, const Expression &b)
    {
      Expression           both;
      const Expression::Id first = both.insert(a);
      return both.finished(both.make(operation, first, both.insert(b)));
    }

    /// Long texts are elided, or repeated algebra would double their length each time.
    std::string
    bracketed(const Formula &formula)
    {
      return "(" + (formula.text().size() > 200 ? "..." : formula.text()) + ")";
    }
  } // namespace

  Formula::Formula(Expression expression, std::string text)
    : data(std::make_shared<Data>(
        Data{internal::Program(expression), std::move(expression), std::move(text)}))
  {
  }

  Formula::Formula(const double value)
    : Formula(leaf(Operation::constant, value), format_number(value, 17))
  {
  }

  Formula::Formula(const Variable variable)
    : Formula(leaf(Operation::variable, static_cast<double>(variable)), name_of(variable))
  {
  }

  Formula::Formula(const std::string_view text, const FormulaScope &scope, const std::string &key)
    : Formula(internal::parse_expression(text, scope, key), std::string(trim(text)))
  {
  }

  void
  Formula::evaluate(const Locations &locations, const std::span<double> values) const
  {
    data->program.run(locations, values);
  }

  Formula
  Formula::derivative(const Variable variable) const
  {
    Expression           graph;
    const Expression::Id root = graph.derivative(graph.insert(data->expression), variable);
    return {graph.finished(root), "d" + bracketed(*this) + "/d" + name_of(variable)};
  }

  Enclosure
  Formula::enclose(const Point &lower, const Point &upper) const
  {
    return internal::enclose(data->expression, lower, upper);
  }

  std::vector<Formula>
  Formula::switches() const
  {
    std::vector<Formula> result;
    Expression           graph;
    graph.insert(data->expression);
    for (const auto &[operation, operands, value] : std::vector(graph.nodes))
      if (operation == Operation::abs || operation == Operation::sign)
        result.push_back({graph.finished(operands[0]), "a switch"});
      else if (operation >= Operation::min && operation <= Operation::less_equal)
        result.push_back(
          {graph.finished(graph.make(Operation::subtract, operands[0], operands[1])), "a switch"});
    return result;
  }

  Formula
  Formula::substitute(const Variable variable, const Formula &replacement) const
  {
    Expression           graph;
    const Expression::Id inner = graph.insert(replacement.data->expression);
    return {graph.finished(graph.insert(data->expression, std::pair(variable, inner))),
            bracketed(*this) + " at " + name_of(variable) + " = " + bracketed(replacement)};
  }

  bool
  Formula::depends_on(const Variable variable) const
  {
    return std::ranges::any_of(data->expression.nodes,
                               [&](const Expression::Node &node) { return node.is(variable); });
  }

  std::optional<double>
  Formula::constant() const
  {
    return data->expression.nodes.size() == 1 ? data->expression.value_of(0) : std::nullopt;
  }

  const std::string &
  Formula::text() const
  {
    return data->text;
  }

  std::size_t
  Formula::n_operations() const
  {
    return data->program.size();
  }

  Formula
  operator+(const Formula &a, const Formula &b)
  {
    return {combined(Operation::add, a.data->expression, b.data->expression),
            bracketed(a) + " + " + bracketed(b)};
  }

  Formula
  operator-(const Formula &a, const Formula &b)
  {
    return {combined(Operation::subtract, a.data->expression, b.data->expression),
            bracketed(a) + " - " + bracketed(b)};
  }

  Formula
  operator*(const Formula &a, const Formula &b)
  {
    return {combined(Operation::multiply, a.data->expression, b.data->expression),
            bracketed(a) + "*" + bracketed(b)};
  }

  Formula
  operator/(const Formula &a, const Formula &b)
  {
    return {combined(Operation::divide, a.data->expression, b.data->expression),
            bracketed(a) + "/" + bracketed(b)};
  }

  Formula
  operator-(const Formula &a)
  {
    return Formula(-1.) * a;
  }

  double
  parse_constant(const std::string_view text, const Constants &constants, const std::string &key)
  {
    const double value =
      internal::parse_expression(text, {constants, 0, false, false}, key).nodes.back().value;
    if (!std::isfinite(value))
      throw InputError(key, "the value of '" + std::string(text.substr(0, 80)) + "' is not finite");
    return value;
  }

  Constants
  parse_constants(const std::string_view text, const std::string &key)
  {
    constexpr std::size_t          max_constants = 2000;
    const std::vector<std::string> definitions   = split_formulas(text, ",;");
    if (definitions.size() > max_constants)
      throw InputError(key, "more constants than the limit of " + std::to_string(max_constants));
    Constants constants;
    for (const std::string &definition : definitions)
      {
        if (definition.empty())
          continue;
        const std::size_t sign = definition.find('=');
        if (sign == std::string::npos)
          throw InputError(key,
                           "'" + definition.substr(0, 80) + "' is not of the form name=value" +
                             (parse_number(definition) ? "; is there a decimal comma?" : ""));
        const std::string name(trim(definition.substr(0, sign)));
        if (const std::string objection = internal::objection_to_name(name); !objection.empty())
          throw InputError(key, objection);
        const double value = parse_constant(trim(definition.substr(sign + 1)), constants, key);
        if (!constants.emplace(name, value).second)
          throw InputError(key, "'" + name + "' is defined twice");
      }
    return constants;
  }

  std::vector<std::string>
  split_formulas(const std::string_view text, const std::string_view separators)
  {
    std::vector<std::string> pieces;
    if (trim(text).empty())
      return pieces;
    std::size_t start = 0;
    int         depth = 0;
    for (std::size_t i = 0; i <= text.size(); ++i)
      if (i == text.size() || (depth <= 0 && separators.find(text[i]) != std::string_view::npos))
        {
          pieces.emplace_back(trim(text.substr(start, i - start)));
          start = i + 1;
        }
      else if (text[i] == '(')
        ++depth;
      else if (text[i] == ')')
        --depth;
    return pieces;
  }
} // namespace lobatto
