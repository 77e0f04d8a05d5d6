// The parameter files of the hps method, run as they stand. Where nothing else gives their
// solution, they also run with the source of an exact one, on the same mesh and with the same
// options.
#include <lobatto/driver/study_plan.h>

#include <numbers>

#include "cases.h"
#include "kovasznay.h"

using namespace lobatto;

namespace
{
  RunRecord
  run(const std::string &name, const std::vector<std::string> &settings = {})
  {
    return test::run_case(test::read_case(name, settings));
  }

  double
  probed(const std::string &name, const std::vector<std::string> &settings = {})
  {
    return run(name, settings).probes.at(0).value;
  }

  double
  l2_error(const std::string &name, const std::string &exact, const std::string &source)
  {
    return run(name, {"Equation/Exact solution=" + exact, "Equation/Source=" + source})
      .quantities.value()
      .error.value()
      .l2;
  }

  /// The solution of u'' = x u with u(0) = 1 that decays, from Bessel functions, at x < 0.
  double
  airy(const double x)
  {
    const double z         = 2 * std::pow(-x, 1.5) / 3;
    const double j         = std::cyl_bessel_j(1. / 3, z);
    const double reflected = j / 2 - std::sqrt(3.) / 2 * std::cyl_neumann(1. / 3, z);
    return std::sqrt(-x) / 3 * (j + reflected) * std::cbrt(9.) * std::tgamma(2. / 3);
  }
} // namespace

TEST(HpsFiles, ThePentagonInQuadrilateralsAgreesWithOneInTriangles)
{
  std::string vertices = "Mesh/Vertices=";
  for (const std::string k : {"0", "1", "2", "3", "4"})
    vertices += "0.6/sin(pi/5)*sin(" + k + "*2*pi/5), 0.6/sin(pi/5)*cos(" + k + "*2*pi/5);";
  const RunRecord record = run("papers/hps_pentagon.prm");
  EXPECT_EQ(record.cells, 20U);
  EXPECT_NEAR(record.probes[1].value, record.probes[2].value, 1e-13);
  EXPECT_NEAR(
    record.probes[0].value,
    probed("papers/hps_pentagon.prm", {"Mesh/File=", "Mesh/Shape=polygon", vertices, "Degree=36"}),
    1e-8);
}

TEST(HpsFiles, TheSnowflakeIsSymmetricOnAMeshThatIsNot)
{
  const RunRecord record = run("papers/hps_snowflake.prm");
  EXPECT_NEAR(static_cast<double>(record.cells), 4500, 300);
  EXPECT_EQ(record.degree, 40U);
  EXPECT_GT(std::abs(record.probes[0].value), 0.01);
  EXPECT_NEAR(record.probes[0].value / record.probes[1].value, 1, 0.01);
}

TEST(HpsFiles, TheSnowflakeCarriesAKnownWave)
{
  // The wave has the wave number 20, like the file's own solution at y = -3.
  const RunRecord record = run(
    "papers/hps_snowflake.prm",
    {"Equation/Source=(300 + 100*y)*sin(12*x + 16*y)", "Boundary default/Value=sin(12*x + 16*y)"});
  EXPECT_NEAR(record.probes.at(0).value, std::sin(-12. - 48), 1e-8);
  EXPECT_NEAR(record.probes.at(1).value, std::sin(12. - 48), 1e-8);
}

TEST(HpsFiles, KovasznayTransportAgreesWithCollocation)
{
  const double reference = test::kovasznay_by_collocation(110, 64);
  EXPECT_NEAR(probed("papers/hps_kovasznay.prm"), reference, 1e-4);
  EXPECT_NEAR(probed("papers/hps_kovasznay.prm", {"Degree=24"}), reference, 1e-9);
}

TEST(HpsFiles, TheLShapeReachesEachTolerance)
{
  const StudyPlan plan(test::read_case("papers/hps_l_shape.prm"));
  for (std::size_t i = 0; i < plan.n_runs(); ++i)
    EXPECT_LT(test::run_case(plan.parameters(i)).quantities->error->l2,
              std::stod(plan.keys()[0].values[i]));
}

TEST(HpsFiles, AiryAgreesWithBesselFunctions)
{
  EXPECT_NEAR(probed("hps/airy.prm"), 1 / airy(-std::cbrt(1e5)), 1e-9);
}

TEST(HpsFiles, TheWaveguideIsResolvedAndCarriesAKnownWave)
{
  EXPECT_NEAR(
    probed("hps/waveguide.prm"), probed("hps/waveguide.prm", {"Degree=20", "HPS/Threads=3"}), 1e-6);

  // This mode meets the file's boundary conditions, and has the wave number 13 pi, close to k.
  const std::string mode = "sin(12*pi*x)*sin(5*pi*y)";
  EXPECT_LT(l2_error("hps/waveguide.prm",
                     mode,
                     "(169*pi^2 - (40 + 20*exp(-20*((x - 1.5)^2 + y^2)))^2)*" + mode),
            1e-9);
}

TEST(HpsFiles, MixedDegreesAgreeWithFeketeAndBalanceTheSource)
{
  const RunRecord record = run("hps/mixed_degrees.prm");
  EXPECT_NEAR(record.probes.at(0).value,
              probed("hps/mixed_degrees.prm", {"Method=fekete", "Degree=20"}),
              1e-6);
  // All of the Gaussian source, whose integral is 1e4 pi / 4000, leaves through the circle.
  EXPECT_NEAR(record.quantities->boundary_flux.at("circle"), -2.5 * std::numbers::pi, 1e-6);
}

TEST(HpsFiles, TheAdaptiveLayerIsResolvedAndFindsAKnownRing)
{
  EXPECT_NEAR(probed("hps/adaptive_layer.prm"),
              probed("hps/adaptive_layer.prm", {"HPS/Adaptive tolerance=", "Degree=32"}),
              1e-5);

  // The hot patch, turned about the origin without spreading, meets the file's boundary conditions.
  // The file's tolerance of 1e-6 is relative to the ring's L2 norm of 0.47.
  EXPECT_LT(l2_error("hps/adaptive_layer.prm",
                     "(tanh(60*(hypot(x, y) - 0.35)) - tanh(60*(hypot(x, y) - 0.65)))/2",
                     "manufactured"),
            0.47e-6);
}
