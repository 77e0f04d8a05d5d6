#include <lobatto/base/parallel.h>
#include <lobatto/output/vtu.h>

#include <gtest/gtest.h>
#include <support/files.h>

#include <set>

#include "analytic_solution.h"

namespace lobatto::test
{
  namespace
  {
    namespace fs = std::filesystem;
    using enum CellShape;

    bool
    is_first_rank()
    {
      return parallel::rank(MPI_COMM_WORLD) == 0;
    }

    /// The scratch folder of the first rank.
    fs::path
    shared(const ScratchFolder &folder)
    {
      std::string path = folder.path;
      parallel::broadcast(path, 0, MPI_COMM_WORLD);
      return path;
    }

    /// Writes what check_vtu.py expects, and returns the file as an argument for it.
    std::string
    write_case(const fs::path &folder, const Grid &grid)
    {
      const std::string      degree = std::to_string(grid.degree);
      const std::string      text   = "((x + 2*y - z)/3)^" + degree;
      const AnalyticSolution solution(grid, text);
      Problem                problem  = solution.problem();
      problem.equation.diffusion      = {2.};
      problem.equation.exact_solution = formula(text + " - 1");
      const std::string name          = "<&\"" + std::to_string(static_cast<int>(grid.shape)) +
                               (grid.map.empty() ? "-box-" : "-ring-") + degree;
      return " '" + write_vtu(folder / name, problem, solution).string() + "'";
    }

    int
    check_with_vtk(const std::string &arguments)
    {
      const fs::path script = source_directory() / "tests/output/check_vtu.py";
      return std::system(("/usr/bin/python3 '" + script.string() + "'" + arguments).c_str());
    }

    std::set<std::string>
    files_in(const fs::path &folder)
    {
      std::set<std::string> names;
      for (const fs::directory_entry &entry : fs::recursive_directory_iterator(folder))
        names.insert(entry.path().filename());
      return names;
    }
  } // namespace

  TEST(Vtu, VtkInterpolatesEveryDegree)
  {
    const ScratchFolder folder;
    std::string         files;
    for (const CellShape shape : {line, triangle, quadrilateral})
      for (unsigned int degree = 1; degree <= 26; ++degree)
        files += write_case(folder.path, {shape, 2, degree});
    for (const unsigned int degree : {1, 2, 3, 7, 12, 13, 24})
      files += write_case(folder.path, {hexahedron, 2, degree});
    EXPECT_EQ(check_with_vtk(files), 0);
  }

  TEST(ParallelVtu, VtkInterpolatesCurvedCells)
  {
    const ScratchFolder scratch;
    const fs::path      folder = shared(scratch);
    std::string         files;
    for (const CellShape shape : {triangle, quadrilateral, hexahedron})
      for (const unsigned int degree : {1, 2})
        files += write_case(folder, {shape, 2, degree, quarter_ring});
    EXPECT_EQ(is_first_rank() ? check_with_vtk(files) : 0, 0);
  }

  TEST(ParallelVtu, LeavesNoStaleFiles)
  {
    const ScratchFolder    scratch;
    const fs::path         folder = shared(scratch);
    const AnalyticSolution spread({}, "x");
    const AnalyticSolution alone({.communicator = MPI_COMM_SELF}, "x");
    const auto             write = [&](const AnalyticSolution &solution) {
      write_vtu(folder / "u", solution.problem(), solution);
    };
    const std::set<std::string> single = {"u.vtu"};
    const std::set<std::string> pieces = {"u.pvtu", "u.pieces", "run2-rank0.vtu", "run2-rank2.vtu"};
    if (is_first_rank())
      write(alone);
    write(spread);
    write(spread);
    if (!is_first_rank())
      return;
    EXPECT_EQ(files_in(folder), parallel::size(MPI_COMM_WORLD) == 3 ? pieces : single);
    write(alone);
    EXPECT_EQ(files_in(folder), single);
  }

  TEST(ParallelVtu, AFailureReachesEveryRank)
  {
    const ScratchFolder    scratch;
    const AnalyticSolution solution({}, "x");
    scratch.write("a file", "");
    EXPECT_THROW(write_vtu(shared(scratch) / "a file" / "u", solution.problem(), solution),
                 std::runtime_error);
  }
} // namespace lobatto::test
