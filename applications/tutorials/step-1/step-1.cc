// Step 1: state and solve a problem from C++. README.md has the introduction and the results.

// A Case holds what a parameter file would, and a Driver does what the lobatto program does.
#include <lobatto/base/parallel.h>
#include <lobatto/driver/driver.h>
#include <lobatto/solvers/runtime.h>

#include <cstdio>
#include <numbers>
#include <ostream>

namespace
{
  using lobatto::Point;

  // The problem is stated once, for whichever method will solve it. Wherever a parameter file has a
  // formula, a program may give a number or any function of the position.
  lobatto::Problem
  heated_disk()
  {
    lobatto::Problem problem;
    problem.domain = {.shape = lobatto::Shape::disk, .radius = 1, .refinements = 1};

    problem.equation.diffusion = {[](const Point &p) { return 1 + dot(p, p); }};
    problem.equation.source    = 4.;

    // On a Robin side, n·A grad u + coefficient u = value. Boundaries go by name.
    problem.boundaries["circle"] = {
      .type = lobatto::BoundaryType::robin, .value = 0., .coefficient = 2.};

    // With an exact solution, each run reports its errors.
    problem.equation.exact_solution = [](const Point &p) {
      return 1 + std::log(2 / (1 + dot(p, p)));
    };
    return problem;
  }

  // The driver meshes, solves, measures and writes files. Its report goes to the stream that it is
  // given; one without a buffer silences it. Without an output directory it writes no file.
  lobatto::RunRecord
  solve(const std::string &method, const unsigned int degree)
  {
    lobatto::Case job;
    job.problem             = heated_disk();
    job.method              = method;
    job.settings            = {.degree = degree, .tolerance = 1e-13};
    job.output.probe_points = {{0, 0}};

    std::ostream silence(nullptr);
    return lobatto::Driver(std::move(job), silence).run();
  }
} // namespace

int
main(int argc, char **argv)
{
  // This starts MPI and deal.II. The program runs unchanged under mpirun.
  const lobatto::Runtime runtime(argc, argv);

  bool is_right = true;
  for (const char *method : {"fekete", "ldg", "hps"})
    for (const unsigned int degree : {4, 8})
      {
        const lobatto::RunRecord record = solve(method, degree);
        const double             error  = record.quantities->error->l2;
        const double             heat   = -record.quantities->boundary_flux.at("circle");
        if (lobatto::parallel::rank(MPI_COMM_WORLD) == 0)
          std::printf("%-6s degree %u: %4lu unknowns, error %.1e, u(0) = %.8f, heat out = %.8f\n",
                      method,
                      degree,
                      record.dofs,
                      error,
                      record.probes[0].value,
                      heat);

        // All the heat of the source, 4π, must leave through the circle.
        is_right = is_right &&
                   (degree < 8 || (error < 1e-6 && std::abs(heat - 4 * std::numbers::pi) < 1e-5));
      }
  return is_right ? 0 : 1;
}
