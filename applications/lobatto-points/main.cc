// Computes Fekete points, and writes them as a node file or as the library's table.
#include <lobatto/fekete/point_optimiser.h>
#include <lobatto/fekete/points.h>
#include <lobatto/numerics/dense.h>

#include <CLI/CLI.hpp>

#include <cstdio>
#include <iostream>
#include <numeric>

int
main(int argc, char **argv)
{
  std::vector<unsigned int> degrees(lobatto::max_fekete_degree);
  std::iota(degrees.begin(), degrees.end(), 1);
  unsigned int starts = 2;
  bool         table  = false;

  CLI::App     app("Computes Fekete points of the triangle, and prints them as a node file (CSV).");
  CLI::Option *chosen = app.add_option("degrees", degrees, "By default, all that the library has")
                          ->check(CLI::Range(1, 40));
  app.add_option("--starts", starts, "How many local maxima to compare at each degree")
    ->check(CLI::Range(1, 100))
    ->capture_default_str();
  app.add_flag("--table", table, "Print source/fekete/point_table.inc instead")->excludes(chosen);
  try
    {
      app.parse(argc, argv);
    }
  catch (const CLI::ParseError &error)
    {
      return app.exit(error) == 0 ? 0 : 2;
    }

  // The number of threads changes rounding, and with it the maximum that is found.
  lobatto::blas::set_threads(1);
  std::vector<lobatto::PointSet> sets;
  std::fputs("degree  nodes  log |det V|  Lebesgue constant\n", stderr);
  for (const unsigned int degree : degrees)
    {
      const auto &set = sets.emplace_back(lobatto::optimise_fekete_points(degree, starts));
      std::fprintf(stderr,
                   "%6u %6zu %12.6f %18.3f\n",
                   degree,
                   set.nodes.size(),
                   set.log_determinant,
                   set.lebesgue_constant);
    }
  (table ? lobatto::write_point_table : lobatto::write_node_file)(std::cout, sets);
  return std::cout.flush() ? 0 : 1;
}
