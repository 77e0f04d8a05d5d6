#include <lobatto/problem/batch_function.h>
#include <lobatto/problem/formula.h>

namespace lobatto
{
  namespace
  {
    using internal::BatchFunction;
    using Combination = std::function<double(std::span<const double>)>;

    class Composition final : public BatchFunction
    {
    public:
      /// @param time_ If set, the inputs are evaluated at this time, whatever is asked for.
      Composition(std::vector<Field>          inputs_,
                  Combination                 function_,
                  const std::optional<double> time_ = {})
        : inputs(std::move(inputs_))
        , function(std::move(function_))
        , time(time_)
      {
      }

      void
      evaluate(const Locations &locations, const std::span<double> values) const override
      {
        Locations where = locations;
        where.time      = time.value_or(locations.time);

        const std::size_t   n = values.size();
        std::vector<double> table(inputs.size() * n);
        for (std::size_t k = 0; k < inputs.size(); ++k)
          inputs[k].evaluate_unchecked(where, std::span(table).subspan(k * n, n));
        std::vector<double> arguments(inputs.size());
        for (std::size_t i = 0; i < n; ++i)
          {
            for (std::size_t k = 0; k < inputs.size(); ++k)
              arguments[k] = table[k * n + i];
            values[i] = function(arguments);
          }
      }

      bool
      depends_on_time() const override
      {
        return !time && std::ranges::any_of(inputs, &Field::depends_on_time);
      }

      bool
      reads_solution() const override
      {
        return std::ranges::any_of(inputs, [](const Field &input) {
          return input.batch_function() != nullptr && input.batch_function()->reads_solution();
        });
      }

      void
      fetch(const std::span<const internal::BoundingBox> boxes) const override
      {
        for (const Field &input : inputs)
          if (const BatchFunction *batches = input.batch_function())
            batches->fetch(boxes);
      }

    private:
      std::vector<Field>    inputs;
      Combination           function;
      std::optional<double> time;
    };
  } // namespace

  Field
  compose(std::vector<Field> inputs, Combination function)
  {
    return Field(std::make_shared<const Composition>(std::move(inputs), std::move(function)));
  }

  Field
  internal::freeze_time(const Field &field, const double time)
  {
    if (!field.depends_on_time())
      return field;
    const auto identity = [](const std::span<const double> values) { return values[0]; };
    Field      result =
      field.formula() != nullptr
             ? Field(field.formula()->substitute(Variable::t, time))
             : Field(std::make_shared<const Composition>(std::vector{field}, identity, time));
    result.key = field.key;
    return result;
  }

  std::optional<Formula>
  internal::as_formula(const Field &field)
  {
    if (field.formula() != nullptr)
      return *field.formula();
    return field.constant();
  }
} // namespace lobatto
