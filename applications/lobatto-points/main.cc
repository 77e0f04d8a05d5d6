// Computes Fekete points, and writes them as a node file or as the library's table.
#include <lobatto/fekete/point_optimiser.h>
#include <lobatto/fekete/points.h>
#include <lobatto/fekete/points_tet.h>
#include <lobatto/numerics/dense.h>

#include <CLI/CLI.hpp>

#include <algorithm>
#include <cstdio>
#include <iostream>
#include <numeric>

namespace
{
  /// The time for a tetrahedron grows as the ninth power of the degree.
  constexpr unsigned int highest_tetrahedral_degree = 20;
} // namespace

int
main(int argc, char **argv)
{
  std::vector<unsigned int> degrees(lobatto::max_fekete_degree);
  std::iota(degrees.begin(), degrees.end(), 1);
  unsigned int starts      = 2;
  bool         table       = false;
  bool         tetrahedron = false;

  CLI::App app("Computes Fekete points of the triangle or the tetrahedron, and prints them as a "
               "node file (CSV).");
  CLI::Option *chosen = app.add_option("degrees", degrees, "By default, all that the library has")
                          ->check(CLI::Range(1, 40));
  CLI::Option *compared =
    app.add_option("--starts", starts, "How many local maxima to compare at each degree")
      ->check(CLI::Range(1, 100))
      ->capture_default_str();
  app.add_flag("--table", table, "Print the library's table instead")->excludes(chosen);
  app.add_flag("--tetrahedron", tetrahedron, "Compute fully symmetric points of the tetrahedron")
    ->excludes(compared);
  try
    {
      app.parse(argc, argv);
      if (tetrahedron && chosen->empty())
        degrees.resize(lobatto::max_fekete_tet_degree);
      if (tetrahedron && std::ranges::max(degrees) > highest_tetrahedral_degree)
        throw CLI::ValidationError("degrees",
                                   "with --tetrahedron the highest is " +
                                     std::to_string(highest_tetrahedral_degree));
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
      const auto &set =
        sets.emplace_back(tetrahedron ? lobatto::optimise_fekete_tet_points(degree)
                                      : lobatto::optimise_fekete_points(degree, starts));
      std::fprintf(stderr,
                   "%6u %6zu %12.6f %18.3f\n",
                   degree,
                   set.nodes.size(),
                   set.log_determinant,
                   set.lebesgue_constant);
    }
  if (tetrahedron)
    (table ? lobatto::write_tet_point_table : lobatto::write_tet_node_file)(std::cout, sets);
  else
    (table ? lobatto::write_point_table : lobatto::write_node_file)(std::cout, sets);
  return std::cout.flush() ? 0 : 1;
}
