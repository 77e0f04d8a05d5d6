#include <lobatto/numerics/simd.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include "expression.h"

// The C library has vector versions of these functions, but declares them under -ffast-math only.
// Elsewhere the same loops call the scalar functions.
#if defined(__x86_64__) && defined(__GLIBC__) && __GLIBC_MINOR__ >= 35 && !defined(__clang__)
#  define LOBATTO_VECTOR_VERSION(name, ...) \
    extern "C" [[gnu::simd("notinbranch")]] double name(__VA_ARGS__) noexcept;
LOBATTO_VECTOR_VERSION(cbrt, double)
LOBATTO_VECTOR_VERSION(exp, double)
LOBATTO_VECTOR_VERSION(expm1, double)
LOBATTO_VECTOR_VERSION(log, double)
LOBATTO_VECTOR_VERSION(log1p, double)
LOBATTO_VECTOR_VERSION(log2, double)
LOBATTO_VECTOR_VERSION(log10, double)
LOBATTO_VECTOR_VERSION(sin, double)
LOBATTO_VECTOR_VERSION(cos, double)
LOBATTO_VECTOR_VERSION(tan, double)
LOBATTO_VECTOR_VERSION(asin, double)
LOBATTO_VECTOR_VERSION(acos, double)
LOBATTO_VECTOR_VERSION(atan, double)
LOBATTO_VECTOR_VERSION(sinh, double)
LOBATTO_VECTOR_VERSION(cosh, double)
LOBATTO_VECTOR_VERSION(tanh, double)
LOBATTO_VECTOR_VERSION(asinh, double)
LOBATTO_VECTOR_VERSION(acosh, double)
LOBATTO_VECTOR_VERSION(atanh, double)
LOBATTO_VECTOR_VERSION(erf, double)
LOBATTO_VECTOR_VERSION(erfc, double)
LOBATTO_VECTOR_VERSION(pow, double, double)
LOBATTO_VECTOR_VERSION(atan2, double, double)
LOBATTO_VECTOR_VERSION(hypot, double, double)
#endif

namespace lobatto::internal
{
  namespace
  {
    constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

    /// Points a pass: enough to hide the dispatch, few enough for the first-level cache.
    constexpr std::size_t block = 128;

    /// The standard library has no negative orders; they follow by DLMF 10.4 and 10.27.
    double
    bessel_of_positive_argument(const Operation kind, const double order, const double x)
    {
      const double nu = std::abs(order);
      if (kind == Operation::bessel_k)
        return std::cyl_bessel_k(nu, x);
      const double sine   = order < 0 ? std::sin(nu * std::numbers::pi) : 0;
      const double cosine = order < 0 ? std::cos(nu * std::numbers::pi) : 1;
      if (kind == Operation::bessel_y)
        return cosine * std::cyl_neumann(nu, x) + sine * std::cyl_bessel_j(nu, x);
      if (kind == Operation::bessel_j)
        return cosine * std::cyl_bessel_j(nu, x) - (order < 0 ? sine * std::cyl_neumann(nu, x) : 0);
      return std::cyl_bessel_i(nu, x) +
             (order < 0 ? 2 / std::numbers::pi * sine * std::cyl_bessel_k(nu, x) : 0);
    }

    [[gnu::noinline]] double
    bessel(const Operation kind, const double order, const double x)
    {
      if (!(std::abs(order) <= 1000))
        return not_a_number;
      const auto n = static_cast<int>(order);
      if (n == order && kind == Operation::bessel_j)
        return ::jn(n, x);
      if (n == order && kind == Operation::bessel_y)
        return ::yn(n, x);
      try
        {
          if (n == order && kind == Operation::bessel_i)
            return (x < 0 && n % 2 != 0 ? -1 : 1) * std::cyl_bessel_i(std::abs(order), std::abs(x));
          return bessel_of_positive_argument(kind, order, x);
        }
      catch (const std::exception &)
        {
          return not_a_number;
        }
    }

    /// 1 or 0. An undefined operand stays undefined, so that the user hears of it.
    double
    truth(const bool holds, const double a, const double b)
    {
      const double value = holds ? 1 : 0;
      return std::isunordered(a, b) ? not_a_number : value;
    }

    /// Hands `use` the function of an operation.
    template <typename Use>
    void
    dispatch(const Operation operation, const Use &use)
    {
      switch (operation)
        {
          case Operation::constant:
          case Operation::variable:
            return;
          case Operation::negate:
            return use([](const double a) { return -a; });
          case Operation::sign:
            return use([](const double a) { return truth(a > 0, a, a) - truth(a < 0, a, a); });
          case Operation::abs:
            return use([](const double a) { return std::abs(a); });
          case Operation::floor:
            return use([](const double a) { return std::floor(a); });
          case Operation::ceil:
            return use([](const double a) { return std::ceil(a); });
          case Operation::round:
            return use([](const double a) { return std::round(a); });
          case Operation::rint:
            return use([](const double a) { return std::rint(a); });
          case Operation::sqrt:
            return use([](const double a) { return std::sqrt(a); });
          case Operation::cbrt:
            return use([](const double a) { return std::cbrt(a); });
          case Operation::exp:
            return use([](const double a) { return std::exp(a); });
          case Operation::expm1:
            return use([](const double a) { return std::expm1(a); });
          case Operation::log:
            return use([](const double a) { return std::log(a); });
          case Operation::log1p:
            return use([](const double a) { return std::log1p(a); });
          case Operation::log2:
            return use([](const double a) { return std::log2(a); });
          case Operation::log10:
            return use([](const double a) { return std::log10(a); });
          case Operation::sin:
            return use([](const double a) { return std::sin(a); });
          case Operation::cos:
            return use([](const double a) { return std::cos(a); });
          case Operation::tan:
            return use([](const double a) { return std::tan(a); });
          case Operation::asin:
            return use([](const double a) { return std::asin(a); });
          case Operation::acos:
            return use([](const double a) { return std::acos(a); });
          case Operation::atan:
            return use([](const double a) { return std::atan(a); });
          case Operation::sinh:
            return use([](const double a) { return std::sinh(a); });
          case Operation::cosh:
            return use([](const double a) { return std::cosh(a); });
          case Operation::tanh:
            return use([](const double a) { return std::tanh(a); });
          case Operation::asinh:
            return use([](const double a) { return std::asinh(a); });
          case Operation::acosh:
            return use([](const double a) { return std::acosh(a); });
          case Operation::atanh:
            return use([](const double a) { return std::atanh(a); });
          case Operation::erf:
            return use([](const double a) { return std::erf(a); });
          case Operation::erfc:
            return use([](const double a) { return std::erfc(a); });
          case Operation::add:
            return use([](const double a, const double b) { return a + b; });
          case Operation::subtract:
            return use([](const double a, const double b) { return a - b; });
          case Operation::multiply:
            return use([](const double a, const double b) { return a * b; });
          case Operation::divide:
            return use([](const double a, const double b) { return a / b; });
          case Operation::power:
            return use([](const double a, const double b) { return std::pow(a, b); });
          case Operation::atan2:
            return use([](const double a, const double b) { return std::atan2(a, b); });
          case Operation::hypot:
            return use([](const double a, const double b) { return std::hypot(a, b); });
          case Operation::min:
            return use(
              [](const double a, const double b) { return std::isnan(a) ? a : (a < b ? a : b); });
          case Operation::max:
            return use(
              [](const double a, const double b) { return std::isnan(a) ? a : (a > b ? a : b); });
          case Operation::less:
            return use([](const double a, const double b) { return truth(a < b, a, b); });
          case Operation::less_equal:
            return use([](const double a, const double b) { return truth(a <= b, a, b); });
          case Operation::equal:
            return use([](const double a, const double b) { return truth(a == b, a, b); });
          case Operation::bessel_j:
          case Operation::bessel_y:
          case Operation::bessel_i:
          case Operation::bessel_k:
            return use([=](const double a, const double b) { return bessel(operation, a, b); });
          case Operation::select:
            return use([](const double a, const double b, const double c) {
              const double chosen = a != 0 ? b : c;
              return std::isnan(a) ? a : chosen;
            });
        }
    }

    template <typename Function>
    double
    with_operands(const Function &f, const double a, const double b, const double c)
    {
      if constexpr (std::invocable<Function, double>)
        return f(a);
      else if constexpr (std::invocable<Function, double, double>)
        return f(a, b);
      else
        return f(a, b, c);
    }

    /// Whole packs only: a scalar remainder would round differently.
    std::size_t
    padded(const std::size_t n)
    {
      return (n + simd::lanes<double> - 1) / simd::lanes<double> * simd::lanes<double>;
    }

    void
    fill(double *target, const std::size_t n, const double value)
    {
#pragma omp simd
      for (std::size_t i = 0; i < n; ++i)
        target[i] = value;
    }

    /// Null if the input is the same at all points.
    const double *
    array_of(const Expression::Node &input, const Locations &locations)
    {
      if (input.operation == Operation::constant || input.is(Variable::t))
        return nullptr;
      const auto index = static_cast<std::size_t>(input.value);
      return index < 3 ? locations.position[index] : locations.normal[index - 4];
    }

    double
    uniform_value(const Expression::Node &input, const Locations &locations)
    {
      if (input.operation == Operation::constant)
        return input.value;
      return input.is(Variable::t) ? locations.time : 0;
    }
  } // namespace

  double
  value_at(const Operation operation, const std::array<double, 3> &operands)
  {
    double value = 0;
    dispatch(operation, [&](const auto &f) {
      value = with_operands(f, operands[0], operands[1], operands[2]);
    });
    return value;
  }

  Program::Program(const Expression &expression)
  {
    const auto                &nodes = expression.nodes;
    std::vector<std::uint32_t> registers(nodes.size());
    std::vector<unsigned int>  uses_left(nodes.size());
    for (std::size_t id = 0; id < nodes.size(); ++id)
      {
        for (unsigned int i = 0; i < n_operands(nodes[id].operation); ++i)
          ++uses_left[nodes[id].operands[i]];
        if (n_operands(nodes[id].operation) == 0)
          {
            registers[id] = n_registers++;
            inputs.push_back(nodes[id]);
          }
      }

    std::vector<std::uint32_t> unused;
    for (std::size_t id = 0; id < nodes.size(); ++id)
      {
        if (n_operands(nodes[id].operation) == 0)
          continue;
        Instruction instruction = {nodes[id].operation};
        for (unsigned int i = 0; i < n_operands(instruction.operation); ++i)
          {
            const Expression::Id operand = nodes[id].operands[i];
            instruction.operands[i]      = registers[operand];
            if (--uses_left[operand] == 0 && registers[operand] >= inputs.size())
              unused.push_back(registers[operand]);
          }
        if (unused.empty())
          unused.push_back(n_registers++);
        instruction.target = registers[id] = unused.back();
        unused.pop_back();
        instructions.push_back(instruction);
      }
    result = registers.back();
  }

  void
  Program::run(const Locations &locations, const std::span<double> values) const
  {
    const std::size_t                 stride = std::min(block, padded(values.size()));
    thread_local simd::Vector<double> storage;
    if (storage.size() < n_registers * stride)
      storage.resize(n_registers * stride);
    double *const memory = storage.data();

    simd::run([&] {
      for (std::size_t r = 0; r < inputs.size(); ++r)
        if (array_of(inputs[r], locations) == nullptr)
          fill(memory + r * stride, stride, uniform_value(inputs[r], locations));

      for (std::size_t start = 0; start < values.size(); start += block)
        {
          const std::size_t count = std::min(block, values.size() - start);
          const std::size_t width = padded(count);
          for (std::size_t r = 0; r < inputs.size(); ++r)
            if (const double *array = array_of(inputs[r], locations))
              std::fill_n(std::copy_n(array + start, count, memory + r * stride),
                          width - count,
                          array[start]);

          for (const Instruction &instruction : instructions)
            dispatch(instruction.operation, [&](const auto &f) {
              const double *a      = memory + instruction.operands[0] * stride;
              const double *b      = memory + instruction.operands[1] * stride;
              const double *c      = memory + instruction.operands[2] * stride;
              double       *target = memory + instruction.target * stride;
#pragma omp simd
              for (std::size_t i = 0; i < width; ++i)
                target[i] = with_operands(f, a[i], b[i], c[i]);
            });
          std::copy_n(memory + result * stride, count, &values[start]);
        }
    });
  }
} // namespace lobatto::internal
