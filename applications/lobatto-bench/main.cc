// Times Lobatto and a peer in one run, checks both answers, and prints the ratios.
#include <lobatto/base/parallel.h>
#include <lobatto/base/text.h>
#include <lobatto/numerics/simd.h>
#include <lobatto/solvers/runtime.h>

#include <iostream>

#include "benchmark.h"

namespace
{
  using namespace lobatto;

  double
  run(const std::string &name)
  {
    const bench::Benchmark &benchmark = bench::benchmarks().at(name);
    std::cout << name << ": " << benchmark.description << " (" << simd::instruction_set_name()
              << ")\n"
              << std::endl;
    bench::Report report;
    const double  speedup = benchmark.run(report);
    report.print();
    return speedup;
  }
} // namespace

int
main(int argc, char **argv)
{
  const std::string        wanted = argc > 1 ? argv[1] : "";
  std::vector<std::string> names;
  for (const auto &[name, benchmark] : bench::benchmarks())
    names.push_back(name);
  if (wanted == "--help" || wanted == "-h")
    {
      std::cout << "Usage: lobatto-bench [NAME]\nRuns every benchmark, or one: " << join(names)
                << ".\nWith NAME the last line is {\"speedup\": x}. Run it on an idle machine.\n";
      return 0;
    }
  if (argc > 2 || (argc == 2 && !bench::benchmarks().contains(wanted)))
    {
      std::cerr << "lobatto-bench: expected the name of one benchmark; " << suggest(wanted, names)
                << '\n';
      return 2;
    }

  bench::remember_environment();
  const Runtime runtime(argc, argv);
  if (parallel::size(MPI_COMM_WORLD) > 1)
    {
      if (parallel::rank(MPI_COMM_WORLD) == 0)
        std::cerr << "lobatto-bench: run it without mpirun; it starts the ranks that it needs\n";
      return 2;
    }
  try
    {
      if (wanted.empty())
        for (const std::string &name : names)
          run(name);
      else
        {
          const double speedup = run(wanted);
          std::cout << "{\"speedup\": " << format_number(speedup, 4) << "}\n";
        }
      return 0;
    }
  catch (const std::exception &error)
    {
      std::cerr << "lobatto-bench: " << error.what() << '\n';
      return 1;
    }
}
