// The graph behind a Formula. Operands stand before the nodes that use them, so every pass over it
// is a loop, however deep the formula.
#pragma once

#include <lobatto/problem/formula.h>

#include <cstdint>
#include <tuple>

namespace lobatto::internal
{
  constexpr std::array<std::string_view, 7> variable_names = {"x", "y", "z", "t", "nx", "ny", "nz"};

  /// Sorted by the number of operands.
  enum class Operation : std::uint8_t
  {
    constant,
    variable,

    negate,
    abs,
    sign,
    floor,
    ceil,
    round,
    rint,
    sqrt,
    cbrt,
    exp,
    expm1,
    log,
    log1p,
    log2,
    log10,
    sin,
    cos,
    tan,
    asin,
    acos,
    atan,
    sinh,
    cosh,
    tanh,
    asinh,
    acosh,
    atanh,
    erf,
    erfc,

    add,
    subtract,
    multiply,
    divide,
    power,
    atan2,
    hypot,
    min,
    max,
    less,
    less_equal,
    equal,
    bessel_j,
    bessel_y,
    bessel_i,
    bessel_k,

    select
  };

  constexpr unsigned int
  n_operands(const Operation operation)
  {
    if (operation < Operation::negate)
      return 0;
    if (operation < Operation::add)
      return 1;
    return operation < Operation::select ? 2 : 3;
  }

  double
  value_at(Operation operation, const std::array<double, 3> &operands);

  class Expression
  {
  public:
    using Id = std::uint32_t;

    struct Node
    {
      Operation         operation = Operation::constant;
      std::array<Id, 3> operands  = {};

      /// The value of a constant, or the index of a variable.
      double value = 0;

      bool
      is(const Variable variable) const
      {
        return operation == Operation::variable && value == static_cast<double>(variable);
      }
    };

    Id
    constant(double value);

    Id
    variable(Variable which);

    /// Folds constants, drops neutral operands and reuses an equal node.
    Id
    make(Operation operation, Id a, Id b = 0, Id c = 0);

    /// Copies a finished expression, optionally with a node of this one in place of a variable.
    Id
    insert(const Expression &other, std::optional<std::pair<Variable, Id>> replacement = {});

    Id
    derivative(Id root, Variable variable);

    /// The nodes that the root needs, with the root last.
    Expression
    finished(Id root) const;

    std::optional<double>
    value_of(Id id) const;

    std::vector<Node> nodes;

  private:
    Id
    intern(const Node &node);

    std::optional<Id>
    simplify(Operation operation, Id a, Id b, Id c);

    std::optional<Id>
    simplify_product(Id a, Id b);

    std::optional<Id>
    simplify_power(Id base, double exponent);

    std::map<std::tuple<Operation, std::array<Id, 3>, std::uint64_t>, Id> known;
  };

  /// A node with its expression, so that rules can be written as mathematics.
  struct Term
  {
    Expression    *expression = nullptr;
    Expression::Id id         = 0;

    Term
    number(const double value) const
    {
      return {expression, expression->constant(value)};
    }
  };

  inline Term
  call(const Operation operation, const Term a, const Term b = {}, const Term c = {})
  {
    return {a.expression, a.expression->make(operation, a.id, b.id, c.id)};
  }

  inline Term
  operator+(const Term a, const Term b)
  {
    return call(Operation::add, a, b);
  }

  inline Term
  operator-(const Term a, const Term b)
  {
    return call(Operation::subtract, a, b);
  }

  inline Term
  operator*(const Term a, const Term b)
  {
    return call(Operation::multiply, a, b);
  }

  inline Term
  operator/(const Term a, const Term b)
  {
    return call(Operation::divide, a, b);
  }

  inline Term
  operator-(const Term a)
  {
    return call(Operation::negate, a);
  }

  /// A finished expression.
  Expression
  parse_expression(std::string_view text, const FormulaScope &scope, const std::string &key);

  /// Bounds a finished expression; see Formula::enclose().
  Enclosure
  enclose(const Expression &expression, const Point &lower, const Point &upper);

  /// Why a constant cannot have that name; empty if it can.
  std::string
  objection_to_name(const std::string &name);

  /// Register code for a finished expression.
  class Program
  {
  public:
    explicit Program(const Expression &expression);

    void
    run(const Locations &locations, std::span<double> values) const;

    std::size_t
    size() const
    {
      return instructions.size();
    }

  private:
    struct Instruction
    {
      Operation                    operation = Operation::constant;
      std::uint32_t                target    = 0;
      std::array<std::uint32_t, 3> operands  = {};
    };

    /// Constants and variables, which own the first registers.
    std::vector<Expression::Node> inputs;
    std::vector<Instruction>      instructions;
    std::uint32_t                 n_registers = 0;
    std::uint32_t                 result      = 0;
  };
} // namespace lobatto::internal
