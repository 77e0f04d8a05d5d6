// A formula of position, time and normal, as docs/input.md describes it. It is kept as a graph in
// which equal subexpressions are one node, so derivatives are exact and cheap, and it is compiled
// to register code that runs on blocks of points with vector instructions.
#pragma once

#include <lobatto/problem/field.h>

#include <map>
#include <string_view>
#include <vector>

namespace lobatto
{
  namespace internal
  {
    class Expression;
  }

  enum class Variable
  {
    x,
    y,
    z,
    t,
    nx,
    ny,
    nz
  };

  using Constants = std::map<std::string, double>;

  /// The names that a formula may use besides `pi`.
  struct FormulaScope
  {
    Constants constants;

    /// How many of `x`, `y`, `z`.
    unsigned int dimension = 3;

    bool time = true;

    /// As many of `nx`, `ny`, `nz`.
    bool normal = false;
  };

  /// Bounds of a function on a box.
  struct Enclosure
  {
    double lower = 0;
    double upper = 0;

    /// False if the box may hold a kink or a jump.
    bool smooth = true;
  };

  /// Immutable, cheap to copy, and safe to evaluate from several threads.
  class Formula
  {
  public:
    static constexpr std::size_t  max_length  = 1'000'000;
    static constexpr unsigned int max_nesting = 200;

    Formula(double value = 0);

    Formula(Variable variable);

    /// Throws an InputError for the key, with the column, if the text is not a formula.
    explicit Formula(std::string_view    text,
                     const FormulaScope &scope = {},
                     const std::string  &key   = "");

    /// The value at a point does not depend on the other points of the call, to the last bit.
    void
    evaluate(const Locations &locations, std::span<double> values) const;

    /// Exact. At a kink or a jump it is that of the branch which gives the value.
    Formula
    derivative(Variable variable) const;

    /// By interval arithmetic on the box between two corners, with time and normal zero. The bounds
    /// hold up to rounding, and tighten as the box shrinks. Across the branch cut of atan2 the
    /// angle runs on beyond π, as suits a periodic function of it.
    Enclosure
    enclose(const Point &lower, const Point &upper) const;

    /// Formulas that change sign at the kinks of min, max, abs and comparisons; inner ones first.
    std::vector<Formula>
    switches() const;

    /// With a formula in place of a variable.
    Formula
    substitute(Variable variable, const Formula &replacement) const;

    bool
    depends_on(Variable variable) const;

    /// The value, if no variable is left after simplification.
    std::optional<double>
    constant() const;

    /// As it was written, or a short description of how it was built.
    const std::string &
    text() const;

    /// The operations that one point costs.
    std::size_t
    n_operations() const;

    friend Formula
    operator+(const Formula &a, const Formula &b);

    friend Formula
    operator-(const Formula &a, const Formula &b);

    friend Formula
    operator*(const Formula &a, const Formula &b);

    friend Formula
    operator/(const Formula &a, const Formula &b);

    friend Formula
    operator-(const Formula &a);

  private:
    struct Data;

    Formula(internal::Expression expression, std::string text);

    std::shared_ptr<const Data> data;
  };

  /// The finite value of a formula without variables, such as `L/2`.
  double
  parse_constant(std::string_view text, const Constants &constants, const std::string &key);

  /// A list like `k=2, L=k/4`, in which each value may use the names before it.
  Constants
  parse_constants(std::string_view text, const std::string &key);

  /// Like split(), but not inside brackets.
  std::vector<std::string>
  split_formulas(std::string_view text, std::string_view separators);
} // namespace lobatto
