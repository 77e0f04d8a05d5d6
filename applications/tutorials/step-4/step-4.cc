// Step 4: a nonlinear problem by Newton's method. README.md has the introduction and the results.
#include <lobatto/base/parallel.h>
#include <lobatto/hps/hps_solver.h>
#include <lobatto/mesh/make_mesh.h>
#include <lobatto/output/quantities.h>
#include <lobatto/solvers/runtime.h>

#include <cstdio>
#include <utility>

namespace
{
  using namespace lobatto;

  constexpr double lambda = 1.5;

  // The lower of the two solutions: u = log(8a / (λ (1 + a r²)²)), where λ (1 + a)² = 8a.
  double
  exact(const Point &p)
  {
    const double a = (4 - lambda - std::sqrt(16 - 8 * lambda)) / lambda;
    return std::log(8 * a / (lambda * std::pow(1 + a * dot(p, p), 2)));
  }

  // The linear problem whose solution is the next iterate. The last iterate enters as a Field,
  // which the solver evaluates wherever it needs the coefficients.
  void
  linearise_at(const Field &u, Problem &problem)
  {
    problem.equation.reaction = [u](const Point &p) { return -lambda * std::exp(u(p)); };
    problem.equation.source   = [u](const Point &p) {
      const double value = u(p);
      return lambda * std::exp(value) * (1 - value);
    };
  }
} // namespace

int
main(int argc, char **argv)
{
  const Runtime runtime(argc, argv);

  // Without boundary conditions, u = 0 on the whole boundary.
  Problem problem;
  problem.domain                  = {.shape = Shape::disk, .refinements = 1};
  problem.mesh                    = make_mesh(2, problem.domain);
  problem.equation.exact_solution = exact;
  const Settings settings{.degree = 14};

  // Solver::run() would take all steps at once. Here the mesh is made once, and the factorisation
  // once for each iterate.
  HpsSolver solver;
  solver.admit(problem, settings, MPI_COMM_WORLD);
  solver.make_mesh(problem, settings, MPI_COMM_WORLD);

  Field  u      = 0.;
  double centre = 0;
  for (unsigned int step = 1; step <= 10; ++step)
    {
      linearise_at(u, problem);
      solver.set_up(problem, settings);
      solver.set_right_hand_side(problem, {});
      const std::shared_ptr<const Solution> solution = solver.solve(settings).solution;
      u                                              = HpsSolver::as_field(solution);

      // The change at the centre, where u is largest, tells when to stop.
      const double before = std::exchange(centre, probe(*solution, {{0, 0}})[0]);
      const double error  = compute_quantities(problem, *solution).error->l2;
      if (parallel::rank(MPI_COMM_WORLD) == 0)
        std::printf("step %u: u(0) = %.13f, error %.1e\n", step, centre, error);
      if (std::abs(centre - before) < 1e-8)
        return error < 1e-11 ? 0 : 1;
    }
  return 1;
}
