#include <lobatto/base/errors.h>
#include <lobatto/base/text.h>
#include <lobatto/numerics/simd.h>
#include <lobatto/problem/batch_function.h>
#include <lobatto/problem/formula.h>

#include <algorithm>
#include <bit>
#include <cstdint>

namespace lobatto
{
  namespace
  {
    Point
    gather(const std::array<const double *, 3> &arrays, const std::size_t index)
    {
      Point point;
      for (std::size_t d = 0; d < 3; ++d)
        if (arrays[d] != nullptr)
          point[d] = arrays[d][index];
      return point;
    }

    bool
    all_finite(const std::span<const double> values)
    {
      // Adding one to the exponent carries into the top bit just for infinities and NaNs.
      constexpr std::uint64_t exponent = 0x7FFULL << 52U;
      std::uint64_t           carries  = 0;
      simd::run([&] {
        const double *data = values.data();
        std::uint64_t bits = 0;
#pragma omp simd reduction(| : bits)
        for (std::size_t i = 0; i < values.size(); ++i)
          bits |= (std::bit_cast<std::uint64_t>(data[i]) & exponent) + (1ULL << 52U);
        carries = bits;
      });
      return carries >> 63U == 0;
    }
  } // namespace

  Field::Field(const double value)
    : constant_value(value)
  {
  }

  Field::Field(Formula formula)
    : uses_time(formula.depends_on(Variable::t))
  {
    if (const auto value = formula.constant())
      constant_value = *value;
    else
      expression = std::make_shared<const Formula>(std::move(formula));
  }

  Field::Field(std::shared_ptr<const internal::BatchFunction> batch_function_)
    : uses_time(batch_function_->depends_on_time())
    , batches(std::move(batch_function_))
  {
  }

  void
  Field::evaluate(const Locations &locations, const std::span<double> values) const
  {
    evaluate_unchecked(locations, values);
    if (all_finite(values))
      return;
    const auto bad = std::ranges::find_if(values, [](const double v) { return !std::isfinite(v); });
    const Point point = gather(locations.position, bad - values.begin());
    throw InputError(key,
                     "the value of '" + description().substr(0, 80) + "' is not finite at " +
                       format_point(point, point[2] != 0 ? 3 : 2) +
                       (uses_time ? ", t = " + format_number(locations.time) : "") +
                       (batches && batches->reads_solution()
                          ? "; it reads a solution, whose mesh must cover that point"
                          : ""));
  }

  void
  Field::evaluate_unchecked(const Locations &locations, const std::span<double> values) const
  {
    if (expression)
      expression->evaluate(locations, values);
    else if (batches)
      batches->evaluate(locations, values);
    else if (function)
      for (std::size_t i = 0; i < values.size(); ++i)
        values[i] =
          function(gather(locations.position, i), gather(locations.normal, i), locations.time);
    else
      std::ranges::fill(values, constant_value);
  }

  double
  Field::operator()(const Point &position, const Point &normal, const double time) const
  {
    double value = 0;
    evaluate(internal::single_location(position, normal, time), {&value, 1});
    return value;
  }

  std::optional<double>
  Field::constant() const
  {
    if (expression || function || batches)
      return {};
    return constant_value;
  }

  bool
  Field::is_zero() const
  {
    return constant() == 0.;
  }

  bool
  Field::depends_on_time() const
  {
    return uses_time;
  }

  const Formula *
  Field::formula() const
  {
    return expression.get();
  }

  const internal::BatchFunction *
  Field::batch_function() const
  {
    return batches.get();
  }

  Field
  Field::derivative(const unsigned int direction) const
  {
    Field result;
    if (expression)
      result = Field(expression->derivative(static_cast<Variable>(direction)));
    else if (auto exact = batches ? batches->derivative(direction) : nullptr)
      result = Field(std::move(exact));
    else if (function || batches)
      {
        const auto f = [field = *this](const Point &x, const Point &n, const double t) {
          double value = 0;
          field.evaluate_unchecked(internal::single_location(x, n, t), {&value, 1});
          return value;
        };
        // Central differences of sixth order; the step balances truncation against rounding.
        result.function = [f, direction](const Point &x, const Point &n, const double t) {
          Point step;
          step[direction]       = 0x1p-11;
          const auto difference = [&](const double k) {
            return f(x + k * step, n, t) - f(x - k * step, n, t);
          };
          return (45 * difference(1) - 9 * difference(2) + difference(3)) / (60 * step[direction]);
        };
        result.uses_time = uses_time;
      }
    result.key = key;
    return result;
  }

  std::string
  Field::description() const
  {
    if (expression)
      return expression->text();
    return function || batches ? "a function" : format_number(constant_value);
  }

  std::string
  format_point(const Point &point, const unsigned int dimension)
  {
    std::vector<std::string> coordinates;
    for (unsigned int d = 0; d < dimension; ++d)
      coordinates.push_back(format_number(point[d]));
    return "(" + join(coordinates) + ")";
  }
} // namespace lobatto
