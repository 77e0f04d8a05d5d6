// Periodic sides under a rotation and on tetrahedra, against exact solutions and their fluxes.
#include <support/refusal.h>

#include "cases.h"

using namespace lobatto;
using namespace lobatto::test;

namespace
{
  /// r⁴ (cos 4φ + sin 4φ) / 4, which repeats after a right angle. Its flux out through y = 0 is
  /// -x³.
  const std::string quartic = "((x^4 - 6*x^2*y^2 + y^4)/4 + x^3*y - x*y^3)";

  /// r³ (cos 3φ + sin 3φ) / 3, which repeats after 120°. Its flux out through y = 0 is -x².
  const std::string cubic = "((x^3 - 3*x*y^2 + 3*x^2*y - y^3)/3)";

  Assignments
  periodic(const std::string &first, const std::string &second)
  {
    return {"Boundary " + first + "/Type=periodic", "Boundary " + second + "/Type=periodic"};
  }

  class ParallelPeriodicSides : public testing::TestWithParam<std::string>
  {
  protected:
    /// Expects the exact solution, and this flux out through the first side and in at the second.
    static void
    expect_exact(const Assignments &problem,
                 const std::string &solution,
                 const std::string &first,
                 const std::string &second,
                 const double       flux,
                 const double       tolerance = 1e-8)
    {
      const Quantities result =
        run_case(read_case("",
                           Assignments{"Method=" + GetParam(),
                                       "Solver/Tolerance=1e-12",
                                       "Equation/Exact solution=" + solution,
                                       "Equation/Source=manufactured",
                                       "Boundary default/Value=exact"} +
                             periodic(first, second) + problem))
          .quantities.value();
      EXPECT_LT(result.error.value().max, tolerance);
      EXPECT_NEAR(result.boundary_flux.at(first), flux, tolerance);
      EXPECT_NEAR(result.boundary_flux.at(second), -flux, tolerance);
    }

    static std::vector<unsigned int>
    dimensions()
    {
      return GetParam() == "hps" ? std::vector{2U} : std::vector{2U, 3U};
    }
  };
} // namespace

TEST_P(ParallelPeriodicSides, MeetOnTheAxis)
{
  for (const unsigned int dimension : dimensions())
    for (const std::string mesh : {"Subdivisions=1", "Subdivisions=3", "Refinements=1"})
      {
        SCOPED_TRACE(testing::Message() << dimension << mesh);
        const Assignments box = {
          "Dimension=" + std::to_string(dimension), "Degree=4", "Mesh/" + mesh};
        const std::string factor = dimension == 3 ? "*2*z" : "";
        expect_exact(box, quartic + factor, "bottom", "left", -1. / 4);
        const std::string rhombus = "Mesh/Vertex map=x - y/2; sqrt(3)*y/2";
        expect_exact(box + Assignments{rhombus + (dimension == 3 ? "; z" : "")},
                     cubic + factor,
                     "bottom",
                     "left",
                     -1. / 3);
      }
}

TEST_P(ParallelPeriodicSides, JoinTheCutsOfASector)
{
  // Three straight cells span a quarter or a half of the ring 1 < r < 2.
  for (const std::string angle : {"pi/2", "pi"})
    expect_exact({"Degree=5",
                  "Mesh/Subdivisions=2, 3",
                  "Mesh/Vertex map=(1 + x)*cos(y*" + angle + "); (1 + x)*sin(y*" + angle + ")"},
                 quartic,
                 "bottom",
                 "top",
                 -15. / 4);
}

TEST_P(ParallelPeriodicSides, JoinUnstructuredSimplices)
{
  const ScratchFolder folder;
  const std::string   sides_of_square = R"(
    Rectangle(1) = {0, 0, 0, 1, 1};
    Periodic Curve{4} = {1} Rotate{{0, 0, 1}, {0, 0, 0}, Pi / 2};
    Physical Curve("first") = {1}; Physical Curve("second") = {4}; Physical Surface(1) = {1};)";
  const std::string   sides_of_cube   = R"(
    Box(1) = {0, 0, 0, 1, 1, 1};
    Periodic Surface{1} = {3} Rotate{{0, 0, 1}, {0, 0, 0}, Pi / 2};
    Physical Surface("first") = {3}; Physical Surface("second") = {1}; Physical Volume(1) = {1};)";
  for (const unsigned int dimension : dimensions())
    {
      const auto script = folder.write(
        "part.geo",
        "SetFactory(\"OpenCASCADE\");" + (dimension == 2 ? sides_of_square : sides_of_cube) +
          "\nMeshSize{:} = " + (dimension == 2 ? "0.5" : "2") + ";\n");
      expect_exact(
        {"Dimension=" + std::to_string(dimension), "Degree=6", "Mesh/File=" + script.string()},
        quartic,
        "first",
        "second",
        -1. / 4);
    }
}

INSTANTIATE_TEST_SUITE_P(Methods,
                         ParallelPeriodicSides,
                         testing::Values("sem", "ldg", "hps"),
                         [](const auto &entry) { return entry.param; });

TEST(PeriodicSides, AreNotRotatedWithLevelSets)
{
  const Assignments cut = {"Method=ldg", "Geometry/Domain level set=0.2 - hypot(x - 0.5, y - 0.5)"};
  EXPECT_TRUE(
    is_refused([&] { run_case(read_case("", cut + periodic("left", "bottom"))); }, "rotation"));
}
