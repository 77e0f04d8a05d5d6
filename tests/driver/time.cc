#include <lobatto/base/parallel.h>
#include <lobatto/driver/driver.h>
#include <lobatto/fekete/fekete_solver.h>
#include <lobatto/mesh/make_mesh.h>

#include <support/files.h>
#include <support/refusal.h>

#include <sstream>

using namespace lobatto;

namespace
{
  /// u = (1 + x² + x y) cos(2t + 1), with a source, a Dirichlet value and a flux that depend on t.
  const std::string heat = "set Degree = 5\n"
                           "set Mesh/Subdivisions = 2\n"
                           "set Equation/Exact solution = (1 + x^2 + x*y)*cos(2*t + 1)\n"
                           "set Time/Initial value = (1 + x^2 + x*y)*cos(2*t + 1)\n"
                           "set Boundary default/Value = (1 + x^2 + x*y)*cos(2*t + 1)\n"
                           "set Boundary right/Type = neumann\n"
                           "set Time/End time = 0.5\n"
                           "set Solver/Tolerance = 1e-12\n";
  const std::string constant_operator =
    "set Equation/Diffusion = 0.1\n"
    "set Equation/Source = -2*(1 + x^2 + x*y)*sin(2*t + 1) - 0.2*cos(2*t + 1)\n"
    "set Boundary right/Value = 0.1*(2 + y)*cos(2*t + 1)\n";
  const std::string varying_operator =
    "set Equation/Diffusion = 0.1 + t\n"
    "set Equation/Source = -2*(1 + x^2 + x*y)*sin(2*t + 1) - 2*(0.1 + t)*cos(2*t + 1)\n"
    "set Boundary right/Value = (0.1 + t)*(2 + y)*cos(2*t + 1)\n";

  Case
  read(const std::string &text)
  {
    const test::ScratchFolder folder;
    Case                      job(ParameterFile(folder.write("heat.prm", text)));
    job.output.directory.clear();
    return job;
  }

  RunRecord
  run(Case job)
  {
    std::ostringstream log;
    return Driver(std::move(job), log).run();
  }

  double
  order(const std::string &text)
  {
    const auto error = [&](const std::string &steps) {
      return run(read(text + "set Time/Steps = " + steps)).quantities->error->l2;
    };
    return std::log2(error("64") / error("128"));
  }

  class CountingSolver : public FeketeSolver
  {
  public:
    void
    set_up(const Problem &problem, const Settings &settings) override
    {
      ++set_ups;
      FeketeSolver::set_up(problem, settings);
    }

    unsigned int set_ups = 0;
  };
} // namespace

TEST(ParallelTime, SchemesHaveTheirOrders)
{
  for (const std::string method : {"fekete", "hps", "ldg", "sem"})
    {
      SCOPED_TRACE(method);
      const std::string text = heat + "set Method = " + method + "\n";
      EXPECT_NEAR(order(text + constant_operator + "set Time/Scheme = backward_euler\n"), 1, 0.1);
      EXPECT_NEAR(order(text + constant_operator), 2, 0.15);
      EXPECT_NEAR(order(text + varying_operator), 2, 0.15);
    }
}

TEST(ParallelTime, EveryMethodSteps)
{
  // Linear in space, so that all error comes from the steps at any degree.
  const std::string text = "set Mesh/Refinements = 2\n"
                           "set Equation/Diffusion = 0.1\n"
                           "set Equation/Source = manufactured\n"
                           "set Equation/Exact solution = (1 + x - 2*y)*cos(2*t + 1)\n"
                           "set Time/Initial value = (1 + x - 2*y)*cos(1)\n"
                           "set Boundary default/Value = (1 + x - 2*y)*cos(2*t + 1)\n"
                           "set Boundary right/Type = neumann\n"
                           "set Boundary right/Value = exact\n"
                           "set Time/End time = 0.5\n"
                           "set Solver/Tolerance = 1e-12\n";
  for (const Method &method : built_in_methods())
    {
      SCOPED_TRACE(method.name);
      const std::string own = text + "set Method = " + method.name + "\n";
      EXPECT_NEAR(order(own + "set Time/Scheme = backward_euler\n"), 1, 0.1);
      EXPECT_NEAR(order(own), 2, 0.15);
    }
}

TEST(Time, OneSetUpServesAllStepsOfFunctionData)
{
  // u = x + t³, so the mean is 1/2 + t³ at each step.
  Problem problem;
  problem.mesh                        = make_mesh(2, {});
  problem.equation.source             = [](const Point &, const double t) { return 3 * t * t; };
  problem.equation.reaction           = [](const Point &) { return 0.; };
  problem.boundaries["default"].type  = BoundaryType::neumann;
  problem.boundaries["default"].value = [](const Point &, const Point &n, double) { return n[0]; };
  const TimeOptions options{
    .end_time = 1, .steps = 50, .initial_value = [](const Point &x) { return x[0]; }};

  CountingSolver solver;
  unsigned int   calls = 0;
  step_in_time(
    solver, problem, {.degree = 2}, options, [&](unsigned int step, double t, const Solution &u) {
      EXPECT_EQ(step, calls++);
      EXPECT_NEAR(compute_quantities(problem, u, t).integral, 0.5 + t * t * t, 1e-3 * t + 1e-14);
    });
  EXPECT_EQ(calls, 51U);
  EXPECT_EQ(solver.set_ups, 1U);
}

TEST(ParallelTime, WritesASeries)
{
  const test::ScratchFolder scratch;
  std::string               name = scratch.path;
  parallel::broadcast(name, 0, MPI_COMM_WORLD);
  const std::filesystem::path folder = name;
  const std::string           ending = parallel::size(MPI_COMM_WORLD) > 1 ? ".pvtu" : ".vtu";
  for (const std::string steps : {"7", "5"})
    {
      Case job             = read(heat + constant_operator + "set Output/Formats = vtu\n" +
                      "set Time/Output interval = 2\nset Time/Steps = " + steps);
      job.output.directory = folder;
      EXPECT_EQ(run(std::move(job)).time, 0.5);
    }
  const std::string index = test::content_of(folder / "solution.pvd");
  for (const auto &[step, time] : {std::pair("0", "0"), {"2", "0.2"}, {"4", "0.4"}, {"5", "0.5"}})
    {
      const std::string file = std::string("solution.steps/step-00000") + step + ending;
      EXPECT_NE(index.find(std::string("timestep=\"") + time + "\" file=\"" + file), index.npos);
      EXPECT_TRUE(std::filesystem::exists(folder / file));
    }
  EXPECT_EQ(index.find("step-000001"), index.npos);
  EXPECT_FALSE(std::filesystem::exists(folder / ("solution.steps/step-000007" + ending)));
  MPI_Barrier(MPI_COMM_WORLD);
}

TEST(Time, RefusesBadInput)
{
  EXPECT_TRUE(test::is_refused([] { read("set Time/End time = 0"); }, "Time/End time"));
  EXPECT_TRUE(test::is_refused(
    [] { run(read("set Time/End time = 1\nset Time/Initial value = log(x - 2)")); },
    "Time/Initial value"));
}
