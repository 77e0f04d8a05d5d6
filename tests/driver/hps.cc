// The parameter files of the hps method, run as they stand.
#include <lobatto/driver/study_plan.h>

#include "cases.h"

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

TEST(HpsFiles, KovasznayTransportAgreesWithCollocation)
{
  // The same 50 steps with Chebyshev collocation of degrees 110 by 64 on the whole domain.
  const double reference = 0.2558431677585;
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

TEST(HpsFiles, ExamplesAreResolved)
{
  EXPECT_NEAR(probed("hps/airy.prm"), 1 / airy(-std::cbrt(1e5)), 1e-9);
  EXPECT_NEAR(
    probed("hps/waveguide.prm"), probed("hps/waveguide.prm", {"Degree=20", "HPS/Threads=3"}), 1e-6);
  EXPECT_NEAR(probed("hps/mixed_degrees.prm"),
              probed("hps/mixed_degrees.prm", {"HPS/Cell degree=26", "HPS/Low memory=false"}),
              1e-6);
  EXPECT_NEAR(probed("hps/adaptive_layer.prm"),
              probed("hps/adaptive_layer.prm", {"HPS/Adaptive tolerance=", "Degree=32"}),
              1e-5);
}
