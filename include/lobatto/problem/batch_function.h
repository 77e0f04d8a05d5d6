// Fields that are neither formulas nor C++ functions of one point: solutions, and what is composed
// of other fields.
#pragma once

#include <lobatto/numerics/bounding_box.h>
#include <lobatto/problem/formula.h>

namespace lobatto::internal
{
  class BatchFunction
  {
  public:
    virtual ~BatchFunction() = default;

    /// Gives NaN where the function is not defined. It must be safe from several threads.
    virtual void
    evaluate(const Locations &locations, std::span<double> values) const = 0;

    virtual bool
    depends_on_time() const = 0;

    /// Whether its values are spread over the ranks, so that fetch() matters.
    virtual bool
    reads_solution() const = 0;

    /// Brings to this rank all that evaluation within the boxes needs. Collective.
    virtual void
    fetch(std::span<const BoundingBox> boxes) const = 0;

    /// Returns null if differences must do.
    virtual std::shared_ptr<const BatchFunction>
    derivative(unsigned int /*direction*/) const
    {
      return nullptr;
    }
  };

  /// The field as it is at one time.
  Field
  freeze_time(const Field &field, double time);

  /// The field as a formula, if it is one or a constant.
  std::optional<Formula>
  as_formula(const Field &field);

  /// Applies an operation that takes two numbers as well as two formulas. Constants and formulas
  /// stay such, since methods are faster on them and their derivatives are exact.
  template <typename Operation>
  Field
  combine_fields(const Field &a, const Field &b, const Operation &operation)
  {
    if (const auto left = as_formula(a), right = as_formula(b); left && right)
      return Field(operation(*left, *right));
    return compose({a, b}, [operation](const std::span<const double> values) {
      return operation(values[0], values[1]);
    });
  }

  /// The locations point into the arguments.
  inline Locations
  single_location(const Point &position, const Point &normal, const double time)
  {
    return {
      {position.data(), &position[1], &position[2]}, {normal.data(), &normal[1], &normal[2]}, time};
  }
} // namespace lobatto::internal
