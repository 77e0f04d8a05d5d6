#include <lobatto/base/memory.h>
#include <lobatto/base/text.h>

#include <iostream>

#include "benchmark.h"

namespace lobatto::bench
{
  void
  Report::add(const Measurement &measurement, const double error_limit)
  {
    if (!(measurement.error <= error_limit))
      throw std::runtime_error("the run '" + measurement.label +
                               "' has the wrong answer: its error is " +
                               format_number(measurement.error, 3));
    has_measurements = true;
    measurements.add_row({measurement.label,
                          format_number(measurement.unknowns, 12),
                          format_number(measurement.iterations),
                          format_number(measurement.setup, 3),
                          format_number(measurement.solve, 3),
                          format_number(measurement.seconds(), 3),
                          format_number(measurement.error, 2),
                          measurement.memory > 0 ? format_bytes(measurement.memory) : ""});
  }

  void
  Report::at_least(const std::string &label, const double value, const double floor)
  {
    figures.add_row({label,
                     format_number(value, 3),
                     "at least " + format_number(floor),
                     value >= floor ? "" : "MISSED"});
  }

  void
  Report::at_most(const std::string &label, const double value, const double ceiling)
  {
    figures.add_row({label,
                     format_number(value, 3),
                     "at most " + format_number(ceiling),
                     value <= ceiling ? "" : "MISSED"});
  }

  void
  Report::note(const std::string &label, const double value)
  {
    figures.add_row({label, format_number(value, 3)});
  }

  void
  Report::print() const
  {
    std::cout << (has_measurements ? measurements.str(2) : "") << '\n'
              << figures.str(2) << std::endl;
  }

  std::map<std::string, Benchmark> &
  benchmarks()
  {
    static std::map<std::string, Benchmark> all;
    return all;
  }

  bool
  add_benchmark(const std::string              &name,
                const std::string              &description,
                std::function<double(Report &)> run)
  {
    benchmarks()[name] = {description, std::move(run)};
    return true;
  }
} // namespace lobatto::bench
