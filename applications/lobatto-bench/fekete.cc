#include <lobatto/problem/formula.h>

#include "assembled_peer.h"

namespace lobatto::bench
{
  namespace
  {
    // The coefficient is that of deal.II's step-37.
    const std::string diffusion = "1/(0.05 + 2*(x^2 + y^2))";
    const std::string source    = "3200*x*y/(40*x^2 + 40*y^2 + 1)^2";
    const std::string solution  = "x*y";

    Run
    square(const std::string &label, const unsigned int subdivisions, const unsigned int ranks = 1)
    {
      return {label,
              "set Method = fekete\nset Degree = 8\n",
              {"Mesh/Subdivisions=" + std::to_string(subdivisions),
               "Equation/Diffusion=" + diffusion,
               "Equation/Source=" + source,
               "Equation/Exact solution=" + solution,
               "Boundary default/Value=" + solution,
               "Solver/Tolerance=1e-12"},
              ranks};
    }

    double
    run(Report &report)
    {
      const Equation    equation{.diffusion      = {Field(Formula(diffusion))},
                                 .source         = Field(Formula(source)),
                                 .exact_solution = Field(Formula(solution))};
      const Measurement peer =
        solve_assembled({.degree = 8, .subdivisions = 64, .equation = equation});
      report.add(peer, 1e-8);

      std::vector<Measurement> ours = measure(
        {square("fekete", 64), square("fekete", 128), square("fekete, two ranks", 128, 2)}, 5);
      // Back to back: a virtual machine's host takes idle memory away, and is slow to return it.
      ours.push_back(measure({square("fekete", 405)}).front());
      for (const Measurement &measurement : ours)
        report.add(measurement, 1e-8);

      const double speedup = peer.seconds() / ours[0].seconds();
      report.at_least("Speed-up over the peer", speedup, 10);
      if (const auto ratio = speedup_over_step_37(ours[1]))
        report.at_least("Speed-up over step-37", *ratio, 2);
      report.at_least("Two ranks over one", ours[1].seconds() / ours[2].seconds(), 1.6);
      report.at_most("Bytes an unknown", ours[1].memory / ours[1].unknowns, 1000);
      report.at_most("Time for ten times the unknowns", ours[3].seconds() / ours[1].seconds(), 13);
      return speedup;
    }

    const bool registered = add_benchmark("fekete",
                                          "Triangles of degree 8 against assembled FE_Q(8) with CG "
                                          "and ML; variable diffusion, tolerance 1e-12",
                                          run);
  } // namespace
} // namespace lobatto::bench
