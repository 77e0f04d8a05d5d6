// Recursive descent, from the loosest binding to the tightest:
//   c ? a : b    || |    && &    == != < <= > >=    + -    * /    unary - + !    ^ **
#include <lobatto/base/errors.h>
#include <lobatto/base/text.h>

#include <algorithm>
#include <numbers>

#include "expression.h"

namespace lobatto::internal
{
  namespace
  {
    using enum Operation;
    using Arguments = std::vector<Term>;

    struct Function
    {
      /// Zero for any number from one on.
      std::size_t                            n_arguments = 1;
      std::function<Term(const Arguments &)> build;
    };

    Term
    combine(const Operation operation, const Arguments &arguments)
    {
      Term result = arguments[0];
      for (std::size_t i = 1; i < arguments.size(); ++i)
        result = call(operation, result, arguments[i]);
      return result;
    }

    Term
    logical_not(const Term a)
    {
      return call(equal, a, a.number(0));
    }

    std::map<std::string, Function>
    make_functions()
    {
      using Names = std::initializer_list<std::pair<const char *, Operation>>;
      // clang-format off
      const Names plain = {
        {"abs", abs}, {"fabs", abs}, {"sign", sign}, {"floor", floor}, {"ceil", ceil},
        {"round", round}, {"int", round}, {"rint", rint}, {"sqrt", sqrt}, {"cbrt", cbrt},
        {"exp", exp}, {"expm1", expm1}, {"log", log}, {"ln", log}, {"log1p", log1p},
        {"log2", log2}, {"log10", log10}, {"sin", sin}, {"cos", cos}, {"tan", tan},
        {"asin", asin}, {"acos", acos}, {"atan", atan}, {"arcsin", asin}, {"arccos", acos},
        {"arctan", atan}, {"sinh", sinh}, {"cosh", cosh}, {"tanh", tanh}, {"asinh", asinh},
        {"acosh", acosh}, {"atanh", atanh}, {"erf", erf}, {"erfc", erfc}, {"pow", power},
        {"atan2", atan2}, {"arctan2", atan2}, {"besselj", bessel_j}, {"bessely", bessel_y},
        {"besseli", bessel_i}, {"besselk", bessel_k}, {"jn", bessel_j}, {"yn", bessel_y},
        {"if", select}};
      const Names reciprocals = {
        {"cot", tan}, {"sec", cos}, {"csc", sin}, {"coth", tanh}, {"sech", cosh}, {"csch", sinh}};
      // clang-format on
      std::map<std::string, Function> table;
      for (const auto &entry : plain)
        table[entry.first] = {n_operands(entry.second), [entry](Arguments a) {
                                a.resize(3);
                                return call(entry.second, a[0], a[1], a[2]);
                              }};
      for (const auto &entry : reciprocals)
        table[entry.first].build = [entry](const Arguments &a) {
          return a[0].number(1) / call(entry.second, a[0]);
        };
      for (const auto &entry : Names{{"min", min}, {"max", max}, {"sum", add}})
        table[entry.first] = {0, [entry](const Arguments &a) { return combine(entry.second, a); }};
      for (const auto &entry :
           Names{{"j", bessel_j}, {"y", bessel_y}, {"i", bessel_i}, {"k", bessel_k}})
        for (const int order : {0, 1})
          table[entry.first + std::to_string(order)].build = [entry, order](const Arguments &a) {
            return call(entry.second, a[0].number(order), a[0]);
          };
      table["hypot"] = {0, [](const Arguments &a) {
                          return a.size() > 1 ? combine(hypot, a)
                                              : call(hypot, a[0], a[0].number(0));
                        }};
      table["avg"]   = {0, [](const Arguments &a) {
                        return combine(add, a) / a[0].number(static_cast<double>(a.size()));
                      }};
      table["mod"] = {2, [](const Arguments &a) { return a[0] - a[1] * call(floor, a[0] / a[1]); }};
      return table;
    }

    const std::map<std::string, Function> &
    functions()
    {
      static const auto table = make_functions();
      return table;
    }

    bool
    is_digit(const char c)
    {
      return c >= '0' && c <= '9';
    }

    /// Bytes beyond ASCII count, so that constants may have Greek names.
    bool
    is_name_character(const char c)
    {
      return is_digit(c) || c == '_' || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') ||
             static_cast<unsigned char>(c) >= 0x80;
    }

    class Parser
    {
    public:
      Parser(const std::string_view formula, const FormulaScope &names, const std::string &key_path)
        : text(formula)
        , scope(names)
        , key(key_path)
      {
      }

      Expression
      parse()
      {
        if (text.size() > Formula::max_length)
          throw InputError(key,
                           "the formula is longer than the limit of " +
                             std::to_string(Formula::max_length) + " characters");
        if (trim(text).empty())
          throw InputError(key, "a number or formula is missing");
        const Term root = conditional();
        if (skip_blanks() < text.size())
          refuse_next("an operator");
        return expression.finished(root.id);
      }

    private:
      [[noreturn]] void
      refuse(const std::size_t  where,
             const std::string &cause,
             const std::string &advice = "") const
      {
        const auto continues = [](const char c) {
          return (static_cast<unsigned char>(c) >> 6U) == 2;
        };
        constexpr std::size_t reach = 40;
        std::size_t           first = where - std::min(where, reach);
        std::size_t           last  = std::min(where + reach, text.size());
        while (first > 0 && continues(text[first]))
          --first;
        while (last < text.size() && continues(text[last]))
          ++last;
        const std::size_t column =
          where + 1 - std::ranges::count_if(text.substr(0, where), continues);
        throw InputError(
          key,
          cause + " at column " + std::to_string(column) + " of '" + (first > 0 ? "..." : "") +
            std::string(text.substr(first, last - first)) + (last < text.size() ? "...'" : "'") +
            (advice.empty() ? "" : "; ") + advice);
      }

      [[noreturn]] void
      refuse_next(const std::string &expected)
      {
        if (skip_blanks() == text.size())
          refuse(position, expected + " is missing");
        const char c = text[position];
        if (c == ',' && position > 0 && is_digit(text[position - 1]) && is_digit(at(position + 1)))
          refuse(position, "decimal comma", "write numbers with a point, and ';' between formulas");
        if (c == ',')
          refuse(position, "unexpected comma", "a ';' separates formulas");
        if (c == '=')
          refuse(position, "unexpected '='", "a formula cannot assign, and '==' compares");
        if (is_name_character(c) || c == '(')
          refuse(position, expected + " is missing", "write products with '*'");
        refuse(position, "unexpected '" + std::string(1, c) + "'", "expected " + expected);
      }

      char
      at(const std::size_t index) const
      {
        return index < text.size() ? text[index] : '\0';
      }

      std::size_t
      skip_blanks()
      {
        position = std::min(text.find_first_not_of(" \t\n\r", position), text.size());
        return position;
      }

      bool
      take(const std::string_view token)
      {
        const bool found = text.substr(skip_blanks()).starts_with(token);
        if (found)
          position += token.size();
        return found;
      }

      void
      expect(const std::string &token)
      {
        if (!take(token))
          refuse_next("'" + token + "'");
      }

      Term
      number(const double value)
      {
        return {&expression, expression.constant(value)};
      }

      /// Every cycle of the grammar passes through here, which bounds the stack.
      Term
      nested(Term (Parser::*rule)())
      {
        if (++depth > Formula::max_nesting)
          refuse(position,
                 "nesting deeper than the limit of " + std::to_string(Formula::max_nesting));
        const Term result = (this->*rule)();
        --depth;
        return result;
      }

      Term
      conditional()
      {
        const Term condition = disjunction();
        if (!take("?"))
          return condition;
        const Term if_true = nested(&Parser::conditional);
        expect(":");
        return call(select, condition, if_true, nested(&Parser::conditional));
      }

      Term
      disjunction()
      {
        Term a = conjunction();
        while (take("||") || take("|"))
          a = call(select, a, number(1), logical_not(logical_not(conjunction())));
        return a;
      }

      Term
      conjunction()
      {
        Term a = equality();
        while (take("&&") || take("&"))
          a = call(select, a, logical_not(logical_not(equality())), number(0));
        return a;
      }

      Term
      equality()
      {
        for (Term a = comparison();;)
          if (take("=="))
            a = call(equal, a, comparison());
          else if (take("!="))
            a = logical_not(call(equal, a, comparison()));
          else
            return a;
      }

      Term
      comparison()
      {
        const Term a       = sum();
        const bool is_less = take("<");
        if (!is_less && !take(">"))
          return a;
        const Operation operation = take("=") ? less_equal : less;
        const Term      b         = sum();
        if (take("<") || take(">"))
          refuse(position - 1, "chained comparison", "write 'a < x && x < b'");
        return is_less ? call(operation, a, b) : call(operation, b, a);
      }

      Term
      sum()
      {
        for (Term a = product();;)
          if (take("+"))
            a = a + product();
          else if (take("-"))
            a = a - product();
          else
            return a;
      }

      Term
      product()
      {
        for (Term a = factor();;)
          if (take("*"))
            a = a * factor();
          else if (take("/"))
            a = a / factor();
          else
            return a;
      }

      Term
      factor()
      {
        if (take("-"))
          return -nested(&Parser::factor);
        if (take("+"))
          return nested(&Parser::factor);
        if (take("!"))
          return logical_not(nested(&Parser::factor));
        const Term base = primary();
        return take("^") || take("**") ? call(power, base, nested(&Parser::factor)) : base;
      }

      Term
      primary()
      {
        if (take("("))
          {
            const Term inner = nested(&Parser::conditional);
            expect(")");
            return inner;
          }
        const std::size_t start = position;
        if (is_digit(at(start)) || at(start) == '.')
          return literal();
        while (is_name_character(at(position)))
          ++position;
        if (position == start)
          refuse_next("a number, name or '('");
        const std::string name(text.substr(start, position - start));
        return take("(") ? function(name, start) : symbol(name, start);
      }

      Term
      literal()
      {
        const std::size_t start = position;
        while (is_digit(at(position)) || at(position) == '.')
          ++position;
        const std::size_t digits =
          position + (at(position + 1) == '+' || at(position + 1) == '-' ? 2 : 1);
        if (std::string_view("eEdD").find(at(position)) != std::string_view::npos &&
            is_digit(at(digits)))
          for (position = digits; is_digit(at(position));)
            ++position;
        const auto value = parse_number(text.substr(start, position - start));
        if (!value)
          refuse(start, "malformed or out-of-range number");
        return number(*value);
      }

      Term
      function(const std::string &name, const std::size_t start)
      {
        const auto entry = functions().find(fold(name));
        if (entry == functions().end())
          {
            if (scope.constants.contains(name) || fold(name) == "pi" ||
                std::ranges::count(variable_names, fold(name)) > 0)
              refuse(start, "'" + name + "' is not a function", "write products with '*'");
            std::vector<std::string> names;
            for (const auto &known : functions())
              names.push_back(known.first);
            refuse(start, "unknown function '" + name.substr(0, 60) + "'", suggest(name, names));
          }
        Arguments arguments = {nested(&Parser::conditional)};
        while (take(","))
          arguments.push_back(nested(&Parser::conditional));
        expect(")");

        const std::size_t n = entry->second.n_arguments;
        if (n != 0 && n != arguments.size())
          refuse(start,
                 "'" + name + "' takes " + std::to_string(n) +
                   (n == 1 ? " argument" : " arguments") + ", not " +
                   std::to_string(arguments.size()) + ",",
                 n < arguments.size() ? "is there a decimal comma?" : "");
        if ((entry->first.starts_with("bessel") || entry->first == "jn" || entry->first == "yn") &&
            !expression.value_of(arguments[0].id))
          refuse(start, "the order of '" + name + "' is not constant");
        return entry->second.build(arguments);
      }

      /// Why a variable makes no sense here; empty if it does.
      std::string
      objection(const std::size_t index) const
      {
        if (static_cast<Variable>(index) == Variable::t)
          return scope.time ? "" : "this value cannot depend on time";
        if (scope.dimension == 0)
          return "this value must be a constant";
        if (index > 3 && !scope.normal)
          return "the normal exists on boundaries only";
        return index % 4 < scope.dimension ? ""
                                           : "the dimension is " + std::to_string(scope.dimension);
      }

      /// A constant spelt just so wins; then come variables and constants in any letter case.
      Term
      symbol(const std::string &name, const std::size_t start)
      {
        if (const auto exact = scope.constants.find(name); exact != scope.constants.end())
          return number(exact->second);
        const std::string        folded = fold(name);
        std::vector<std::string> names  = {"pi"};
        for (std::size_t i = 0; i < variable_names.size(); ++i)
          if (objection(i).empty())
            {
              if (folded == variable_names[i])
                return {&expression, expression.variable(static_cast<Variable>(i))};
              names.emplace_back(variable_names[i]);
            }
          else if (folded == variable_names[i])
            refuse(start, "'" + name + "' cannot be used", objection(i));

        std::vector<double> matches;
        for (const auto &[constant_name, value] : scope.constants)
          {
            names.push_back(constant_name);
            if (fold(constant_name) == folded)
              matches.push_back(value);
          }
        if (matches.size() == 1)
          return number(matches[0]);
        if (folded == "pi" || folded == "_pi" || folded == "\u03C0")
          return number(std::numbers::pi);
        if (folded == "_e")
          return number(std::numbers::e);
        std::string advice = suggest(name, names);
        if (functions().contains(folded))
          advice = "a function needs brackets: " + name + "(...)";
        else if (name == "e")
          advice = "write exp(...) for powers of e, or set it in Constants";
        refuse(start, "unknown name '" + name.substr(0, 60) + "'", advice);
      }

      std::string_view    text;
      const FormulaScope &scope;
      const std::string  &key;
      Expression          expression;
      std::size_t         position = 0;
      unsigned int        depth    = 0;
    };
  } // namespace

  Expression
  parse_expression(const std::string_view text, const FormulaScope &scope, const std::string &key)
  {
    return Parser(text, scope, key).parse();
  }

  std::string
  objection_to_name(const std::string &name)
  {
    if (name.empty() || is_digit(name[0]) || !std::ranges::all_of(name, is_name_character))
      return "'" + name + "' is not a name: use letters, digits and '_', and start with a letter";
    if (std::ranges::count(variable_names, name) > 0)
      return "'" + name + "' is a variable, and cannot name a constant";
    return "";
  }
} // namespace lobatto::internal
