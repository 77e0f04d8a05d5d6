#include <lobatto/base/stopwatch.h>
#include <lobatto/hps/hps_solver.h>
#include <lobatto/mesh/make_mesh.h>
#include <lobatto/output/quantities.h>
#include <lobatto/problem/formula.h>

#include "assembled_peer.h"

namespace lobatto::bench
{
  namespace
  {
    constexpr double error_limit = 1e-9;

    // The operator of section 3.5.1 of Fortunato's thesis, on the unit square.
    const std::string reaction = "-sin(x*y)";

    /// With a wave number of k along x.
    std::string
    solution(const int k)
    {
      return "sin(" + std::to_string(k) + "*x + 1)*cos(2*y)";
    }

    std::string
    source(const int k)
    {
      return "(" + std::to_string(k * k + 4) + reaction + ")*" + solution(k);
    }

    Equation
    equation(const int k)
    {
      return {.reaction       = Field(Formula(reaction)),
              .source         = Field(Formula(source(k))),
              .exact_solution = Field(Formula(solution(k)))};
    }

    Run
    square(const std::string &label,
           const unsigned int degree,
           const unsigned int subdivisions,
           const unsigned int ranks   = 1,
           const std::string &setting = "HPS/Low memory=false")
    {
      return {label,
              "set Method = hps\nset HPS/Threads = 1\n",
              {"Degree=" + std::to_string(degree),
               "Mesh/Subdivisions=" + std::to_string(subdivisions),
               "Equation/Reaction=" + reaction,
               "Equation/Source=" + source(3),
               "Equation/Exact solution=" + solution(3),
               "Boundary default/Value=" + solution(3),
               setting},
              ranks};
    }

    /// The first solve and a further one, with a new source and new boundary values, in this
    /// process. They take turns, and the fastest of each counts.
    std::pair<double, Measurement>
    first_and_further_solve()
    {
      Problem problem{.domain = {.subdivisions = {32, 32, 1}}};
      problem.mesh = make_mesh(2, problem.domain);
      const Settings settings{.degree = 16};
      const auto     choose_data = [&problem](const int k) {
        problem.equation                    = equation(k);
        problem.boundaries["default"].value = *problem.equation.exact_solution;
      };

      double      first = std::numeric_limits<double>::max();
      Measurement further{.label = "hps, a further right-hand side", .solve = first};
      for (int k = 4; k < 9; ++k)
        {
          HpsSolver solver({.threads = 1});
          choose_data(3);
          const Result::Seconds seconds = solver.run(problem, settings).seconds;
          first                         = std::min(first, seconds.setup + seconds.solve);

          choose_data(k);
          const Stopwatch watch;
          solver.set_right_hand_side(problem, {});
          const Result result = solver.solve(settings);
          further.solve       = std::min(further.solve, watch.seconds());
          further.unknowns    = static_cast<double>(result.dofs);
          further.error =
            std::max(further.error, compute_quantities(problem, *result.solution).error->l2);
        }
      return {first, further};
    }

    double
    run(Report &report)
    {
      const std::vector<Measurement> ours =
        measure({square("hps", 16, 32),
                 square("hps, two ranks", 16, 32, 2),
                 square("hps, two threads", 16, 32, 1, "HPS/Threads=2"),
                 square("hps, low memory", 16, 32, 1, "HPS/Low memory=true"),
                 square("hps, degree 32 on 2x2", 32, 2),
                 square("hps, degree 96 on 2x2", 96, 2)},
                5);
      for (const Measurement &measurement : ours)
        report.add(measurement, error_limit);
      const auto [first_here, further] = first_and_further_solve();
      report.add(further, error_limit);

      const auto peer = [&](const AssembledProblem::Solver solver) {
        Measurement result = solve_assembled(
          {.degree = 16, .subdivisions = 32, .equation = equation(3), .solver = solver});
        report.add(result, error_limit);
        return result;
      };
      const Measurement mumps   = peer(AssembledProblem::Solver::mumps);
      const Measurement umfpack = peer(AssembledProblem::Solver::umfpack);

      const double first   = ours[0].seconds();
      const double speedup = umfpack.seconds() / first;
      report.at_least("Speed-up over UMFPACK", speedup, 10);
      report.at_most("Memory over that of UMFPACK", ours[0].memory / umfpack.memory, 0.2);
      report.at_least("Speed-up over MUMPS", mumps.seconds() / first, 1);
      report.at_most("A further solve over the first", further.seconds() / first_here, 0.1);
      report.at_most("Power of the degree in the set-up",
                     std::log(ours[5].setup / ours[4].setup) / std::log(3),
                     4.3);
      report.at_least("Two ranks over one", first / ours[1].seconds(), 1.5);
      report.note("Two threads over one", first / ours[2].seconds());
      return speedup;
    }

    const bool registered =
      add_benchmark("hps",
                    "Degree 16 on 32x32 cells against assembled FE_Q(16) with "
                    "UMFPACK and MUMPS; reaction -sin(xy)",
                    run);
  } // namespace
} // namespace lobatto::bench
