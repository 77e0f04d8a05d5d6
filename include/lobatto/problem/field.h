// A scalar function of position and time: a constant, a formula or a C++ function.
#pragma once

#include <lobatto/numerics/point.h>

#include <concepts>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace lobatto
{
  class Field;
  class Formula;

  namespace internal
  {
    class BatchFunction;
    class MappedPoints;

    template <typename F>
    concept FieldFunction =
      !std::same_as<F, Field> && !std::same_as<F, Formula> &&
      (std::invocable<const F &, Point> || std::invocable<const F &, Point, double> ||
       std::invocable<const F &, Point, Point, double>);
  } // namespace internal

  /// Many points at once, which is how fields are evaluated quickly.
  struct Locations
  {
    /// One array a coordinate. Those that are null count as zero.
    std::array<const double *, 3> position = {};

    /// The outward unit normal, on boundaries and interfaces; likewise.
    std::array<const double *, 3> normal = {};

    double time = 0;

    /// The cells and reference points behind the positions, if the caller knows them.
    const internal::MappedPoints *cells = nullptr;
  };

  /// Cheap to copy, and safe to evaluate from several threads.
  class Field
  {
  public:
    using Function = std::function<double(const Point &position, const Point &normal, double time)>;

    Field(double value = 0);

    explicit Field(Formula formula);

    explicit Field(std::shared_ptr<const internal::BatchFunction> batch_function_);

    /// From a function of `(position)`, `(position, time)` or `(position, normal, time)`.
    template <internal::FieldFunction F>
    Field(F f)
      : uses_time(!std::invocable<const F &, Point>)
    {
      if constexpr (std::invocable<const F &, Point>)
        function = [f](const Point &x, const Point &, double) { return f(x); };
      else if constexpr (std::invocable<const F &, Point, double>)
        function = [f](const Point &x, const Point &, const double t) { return f(x, t); };
      else
        function = std::move(f);
    }

    /// Fills `values`. Throws an InputError for `key`, with the point, at a value that is not
    /// finite; so call it inside parallel::collectively().
    void
    evaluate(const Locations &locations, std::span<double> values) const;

    /// Fills `values`, and lets those that are not finite pass.
    void
    evaluate_unchecked(const Locations &locations, std::span<double> values) const;

    /// One checked value. Many times slower a point than evaluate().
    double operator()(const Point &position, const Point &normal = {}, double time = 0) const;

    /// The value, if the field is known to be the same everywhere and always.
    std::optional<double>
    constant() const;

    bool
    is_zero() const;

    bool
    depends_on_time() const;

    /// Null unless the field is a formula that is not constant.
    const Formula *
    formula() const;

    /// Null unless the field comes from a solution, or is composed of other fields.
    const internal::BatchFunction *
    batch_function() const;

    /// The derivative along a coordinate: exact for a formula, by differences for a C++ function.
    Field
    derivative(unsigned int direction) const;

    /// For logs: the number, the formula's text, or "a function".
    std::string
    description() const;

    /// The key that set the field, such as `Region steel/Diffusion`; for messages.
    std::string key;

  private:
    double                         constant_value = 0;
    std::shared_ptr<const Formula> expression;
    Function                       function;
    bool                           uses_time = false;

    std::shared_ptr<const internal::BatchFunction> batches;
  };

  /// The field `function(values)`, where `values` holds one value for each of the inputs. Unlike a
  /// C++ function that calls the inputs itself, it is evaluated in batches, and takes solutions on
  /// other meshes among its inputs.
  Field
  compose(std::vector<Field> inputs, std::function<double(std::span<const double>)> function);

  /// For example "(0.5, 1)".
  std::string
  format_point(const Point &point, unsigned int dimension);
} // namespace lobatto
