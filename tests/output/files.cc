#include <lobatto/base/parallel.h>
#include <lobatto/output/picture.h>
#include <lobatto/output/plot.h>
#include <lobatto/output/vtu.h>

#include <gtest/gtest.h>
#include <png.h>
#include <support/files.h>

#include <numbers>
#include <set>

#include "analytic_solution.h"
#include "output/shared_points.h"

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

    struct Image
    {
      explicit Image(const std::string &png)
      {
        png_image header{.version = PNG_IMAGE_VERSION};
        EXPECT_NE(png_image_begin_read_from_memory(&header, png.data(), png.size()), 0);
        width = header.width;
        pixels.resize(width * header.height);
        header.format = PNG_FORMAT_RGB;
        EXPECT_NE(png_image_finish_read(&header, nullptr, pixels.data(), 0, nullptr), 0);
      }

      /// The centre (in x and y) and the number (in z) of the pixels near a colour, left of the
      /// bar.
      Point
      patch_of(const Colour &colour) const
      {
        Point sum;
        for (std::size_t i = 0; i < pixels.size(); ++i)
          if (const std::size_t x = i % width, y = i / width;
              x + 125 < width && std::abs(pixels[i][0] - colour.red) < 3 &&
              std::abs(pixels[i][1] - colour.green) < 3 && std::abs(pixels[i][2] - colour.blue) < 3)
            sum = sum + Point(static_cast<double>(x), static_cast<double>(y), 1);
        return {sum[0] / sum[2], sum[1] / sum[2], sum[2]};
      }

      std::size_t                              width = 0;
      std::vector<std::array<std::uint8_t, 3>> pixels;
    };

    /// On every rank.
    Image
    picture_of(const Grid &grid, const std::string &text)
    {
      const ScratchFolder scratch;
      write_picture(scratch.path / "u.png", AnalyticSolution(grid, text), "caf\xE9 \u03A9");
      std::string png =
        parallel::rank(grid.communicator) == 0 ? content_of(scratch.path / "u.png") : "";
      parallel::broadcast(png, 0, grid.communicator);
      return Image(png);
    }

    std::vector<std::string>
    labels(const Range &range, const double length)
    {
      std::vector<std::string> result;
      for (const Tick &tick : range.ticks(length, 50))
        result.push_back(tick.label);
      return result;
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
    for (const unsigned int degree : {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 16})
      files += write_case(folder.path, {tetrahedron, 2, degree});
    EXPECT_EQ(check_with_vtk(files), 0);
  }

  TEST(ParallelVtu, VtkInterpolatesCurvedCells)
  {
    const ScratchFolder scratch;
    const fs::path      folder = shared(scratch);
    std::string         files;
    for (const CellShape shape : {triangle, quadrilateral, tetrahedron, hexahedron})
      for (const unsigned int degree : {1, 2})
        files += write_case(folder, {shape, 2, degree, quarter_ring});
    files += write_case(folder, {tetrahedron, 4, 12, quarter_ring});
    EXPECT_EQ(is_first_rank() ? check_with_vtk(files) : 0, 0);
  }

  TEST(Vtu, TetrahedraSharePointsExceptBetweenRegionsAndAtJumps)
  {
    const ScratchFolder folder;
    for (const unsigned int degree : {2, 9})
      {
        // The two regions each have their own copy of the plane between them.
        const AnalyticSolution solution({tetrahedron, 4, degree}, "x*y - sin(z)");
        const unsigned int     n = 4 * degree + 1;
        const std::string      text =
          content_of(write_vtu(folder.path / "u", solution.problem(), solution));
        EXPECT_NE(text.find("NumberOfPoints=\"" + std::to_string(n * n * (n + 1))),
                  std::string::npos);
      }

    // The rows are x, y, z, u and one more number.
    internal::SharedPoints    points(5, 1);
    std::vector<std::int64_t> numbers;
    points.add_cell(std::array{0., 0., 1., 2., 10., 0., 0., 0., 2., 0.}, 0, numbers);
    points.add_cell(std::array{0., 0., 0., 3., 0., -1e-17, 0., 1., 2., 20.}, 0, numbers);
    points.add_cell(std::array{0., 0., 1., 2., 60., 0., 1e-11, 0., 2., 0.}, 0, numbers);
    EXPECT_EQ(numbers, (std::vector<std::int64_t>{0, 1, 2, 0, 0, 3}));
    EXPECT_DOUBLE_EQ(points.blocks()[0][4], 30);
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

  TEST(ParallelPicture, ShowsTheCurvedDomainAtItsSize)
  {
    // Two units are 720 pixels; the mesh lines take a little of the area.
    for (const CellShape shape : {triangle, quadrilateral})
      {
        const double pixels =
          picture_of({shape, 1, 1, quarter_ring}, "5").patch_of(colour_map(0.5))[2];
        EXPECT_NEAR(pixels / (0.75 * std::numbers::pi * 360 * 360), 0.99, 0.01);
      }
  }

  TEST(ParallelPicture, PutsValuesWhereTheyBelong)
  {
    const Image image = picture_of({triangle, 4, 1}, "min(max(x + 2*y, 1), 2)");
    const Point low   = image.patch_of(colour_map(0));
    const Point high  = image.patch_of(colour_map(1));
    EXPECT_GT(high[0] - low[0], 150);
    EXPECT_LT(high[1] - low[1], -400) << "y runs upward";
    EXPECT_NEAR(low[2] / high[2], 1, 0.05);
  }

  TEST(ParallelPicture, CutsIntoASolid)
  {
    // The solution is at its largest only well inside.
    const std::string bump  = "min(x*(1 - x)*y*(1 - y)*z*(1 - z), 0.01)";
    const Point       cubes = picture_of({hexahedron, 2, 2}, bump).patch_of(colour_map(1));
    EXPECT_GT(cubes[2], 3000);

    // Tetrahedra have more mesh lines, which take a little of the area.
    for (const unsigned int boxes : {1, 2})
      {
        const Point patch = picture_of({tetrahedron, boxes, 6}, bump).patch_of(colour_map(1));
        EXPECT_NEAR(patch[2] / cubes[2], 1, 0.1);
        EXPECT_LT(std::hypot(patch[0] - cubes[0], patch[1] - cubes[1]), 3);
      }
  }

  TEST(Picture, OutlinesASurfaceOnlyWhereItPassesBeforeAnother)
  {
    const Grid sheet{tetrahedron, 4, 1, {"x", "y", "z/50 + sin(12*x)/4"}};
    EXPECT_GT(picture_of(sheet, "1").patch_of(Colour())[2], 100);
    EXPECT_EQ(picture_of({tetrahedron, 2, 1}, "1").patch_of(Colour())[2], 0);
  }

  TEST(ParallelPicture, DoesNotDependOnThePartition)
  {
    for (const CellShape shape : {line, triangle, tetrahedron, hexahedron})
      {
        Grid        grid{shape, 3, 2};
        const Image spread = picture_of(grid, "min(sin(5*x) + y*z, 0.9)");
        grid.communicator  = MPI_COMM_SELF;
        const Image alone  = picture_of(grid, "min(sin(5*x) + y*z, 0.9)");
        ASSERT_EQ(spread.pixels.size(), alone.pixels.size());
        int differing = 0;
        for (std::size_t i = 0; i < alone.pixels.size(); ++i)
          differing += std::abs(spread.pixels[i][1] - alone.pixels[i][1]) > 3;
        EXPECT_LT(differing, 100) << "only samples that two cells share may differ";
        EXPECT_GT(alone.patch_of(shape == line ? colours::curve : colour_map(1))[2], 500);
      }
  }

  TEST(Picture, TakesThinDomainsAndUndefinedValues)
  {
    const Grid thin{quadrilateral, 2, 2, {"1e6*x", "1e-3*y", "z"}};
    EXPECT_GT(picture_of(thin, "0").patch_of(colour_map(0.5))[2], 1e5);
    EXPECT_GT(picture_of({}, "sqrt(x - 2)").patch_of(colours::grid)[2], 4e5);
    EXPECT_EQ(picture_of({line}, "sqrt(x - 2)").patch_of(colours::curve)[2], 0);
  }

  TEST(Plot, TicksAreRoundAndDistinct)
  {
    using Labels = std::vector<std::string>;
    EXPECT_EQ(labels({-0.33, 0.41}, 200), (Labels{"-0.2", "0", "0.2", "0.4"}));
    EXPECT_EQ(labels({1e6, 1e6 + 0.02}, 110), (Labels{"1000000", "1000000.01", "1000000.02"}));
    EXPECT_EQ(labels({0.1, 0.7}, 30), (Labels{"0.1", "0.7"}));
    EXPECT_TRUE(labels({0, NAN}, 100).empty());
  }

  TEST(Canvas, LinesCoverTheirAreaAndAMissingFontDrawsNothing)
  {
    const auto ink = [](const Canvas &canvas) {
      double sum = 0;
      for (const auto &pixel : Image(canvas.png()).pixels)
        sum += 1 - pixel[0] / 255.;
      return sum;
    };
    Canvas lined(100, 100);
    lined.line(std::array{Point(10, 10), Point(40, 50), Point(70, 90)}, Colour(), 3);
    EXPECT_NEAR(ink(lined), 300 + 2.25 * std::numbers::pi, 3);

    Canvas written(100, 100);
    setenv("LOBATTO_FONT", "no such font", 1);
    Canvas blank(100, 100);
    unsetenv("LOBATTO_FONT");
    for (Canvas *canvas : {&written, &blank})
      canvas->text({0, 50}, "beyond the edge");
    EXPECT_GT(ink(written), 20);
    EXPECT_EQ(ink(blank), 0);
  }
} // namespace lobatto::test
