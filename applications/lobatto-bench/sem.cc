#include <lobatto/problem/formula.h>

#include <algorithm>

#include "assembled_peer.h"

namespace lobatto::bench
{
  namespace
  {
    // The coefficient is that of deal.II's step-37. The source suits both dimensions, since neither
    // the coefficient nor the solution depends on z.
    const std::string diffusion = "1/(0.05 + 2*(x^2 + y^2))";
    const std::string source    = "3200*x*y/(40*x^2 + 40*y^2 + 1)^2";
    const std::string solution  = "x*y";

    unsigned int
    degree_in(const unsigned int dimension)
    {
      return dimension == 2 ? 8 : 6;
    }

    Run
    box(const unsigned int dimension,
        const unsigned int subdivisions,
        const std::string &inner_solver = "multigrid",
        const unsigned int ranks        = 1)
    {
      return {
        "sem, " + std::to_string(dimension) + "D, " + inner_solver +
          (ranks > 1 ? ", two ranks" : ""),
        "set Method = sem\nset Solver/Tolerance = 1e-12\nset Equation/Diffusion = " + diffusion +
          "\nset Equation/Source = " + source + "\nset Equation/Exact solution = " + solution +
          "\nset Boundary default/Value = " + solution + "\n",
        {"Dimension=" + std::to_string(dimension),
         "Degree=" + std::to_string(degree_in(dimension)),
         "Mesh/Subdivisions=" + std::to_string(subdivisions),
         "SEM/Inner solver=" + inner_solver},
        ranks};
    }

    /// Returns the speed-up over the peer, on its mesh.
    double
    compare(Report            &report,
            const unsigned int dimension,
            const unsigned int subdivisions,
            const double       floor)
    {
      constexpr double  error_limit = 1e-7;
      const Measurement peer        = solve_assembled({dimension,
                                                       degree_in(dimension),
                                                       subdivisions,
                                                       {.diffusion      = {Field(Formula(diffusion))},
                                                        .source         = Field(Formula(source)),
                                                        .exact_solution = Field(Formula(solution))}});
      report.add(peer, error_limit);
      const unsigned int             large = dimension == 2 ? 128 : 16;
      const std::vector<Measurement> ours =
        measure({box(dimension, subdivisions),
                 box(dimension, subdivisions, "algebraic_multigrid"),
                 box(dimension, large),
                 box(dimension, large, "multigrid", 2)});
      for (const Measurement &measurement : ours)
        report.add(measurement, error_limit);

      const std::string name = std::to_string(dimension) + "D: ";
      report.at_least(name + "speed-up over the peer", peer.seconds() / ours[0].seconds(), floor);
      report.note(name + "the same with algebraic multigrid", peer.seconds() / ours[1].seconds());
      report.note(name + "two ranks over one", ours[2].seconds() / ours[3].seconds());
      if (const auto ratio = dimension == 2 ? speedup_over_step_37(ours[2]) : std::nullopt)
        report.note("2D: speed-up over step-37", *ratio);
      return peer.seconds() / ours[0].seconds();
    }

    double
    run(Report &report)
    {
      const double in_2d = compare(report, 2, 64, 3);
      return std::min(in_2d, compare(report, 3, 6, 10));
    }

    const bool registered = add_benchmark(
      "sem",
      "Lobatto elements against assembled FE_Q with CG and ML, of degree 8 in 2D and 6 in "
      "3D; variable diffusion, tolerance 1e-12. The lesser speed-up counts",
      run);
  } // namespace
} // namespace lobatto::bench
