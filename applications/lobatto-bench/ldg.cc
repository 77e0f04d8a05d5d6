#include <lobatto/base/stopwatch.h>
#include <lobatto/base/text.h>
#include <lobatto/ldg/discretisation.h>
#include <lobatto/mesh/make_mesh.h>
#include <lobatto/numerics/simd.h>
#include <lobatto/problem/formula.h>

#include <algorithm>

#include "assembled_peer.h"

namespace lobatto::bench
{
  namespace
  {
    /// The solution of deal.II's step-59 on the unit box, on as many cells as its last mesh has.
    Run
    box(const unsigned int       dimension,
        const std::string       &label,
        std::vector<std::string> settings = {},
        const unsigned int       ranks    = 1)
    {
      settings.insert(settings.begin(),
                      {"Dimension=" + std::to_string(dimension),
                       dimension == 2 ? "Mesh/Refinements=8" : "Mesh/Refinements=4",
                       std::string("Equation/Exact solution=cos(2.4*pi*x)*cos(2.4*pi*y)") +
                         (dimension == 2 ? "" : "*cos(2.4*pi*z)"),
                       "Equation/Source=manufactured",
                       "Boundary default/Value=exact",
                       "Solver/Tolerance=1e-12"});
      return {"ldg " + std::to_string(dimension) + "D" + label,
              "set Method = ldg\nset Degree = 4\n",
              settings,
              ranks};
    }

    /// With that tutorial's box and boundary conditions.
    Run
    like_step_59(const unsigned int dimension)
    {
      return box(dimension,
                 ", as step-59",
                 {dimension == 2 ? "Mesh/Upper corner=2.5, 2.8" : "Mesh/Upper corner=2.5, 2.8, 2.8",
                  "Boundary default/Type=neumann",
                  "Boundary left/Type=periodic",
                  "Boundary right/Type=periodic",
                  "Boundary bottom/Value=exact"});
    }

    std::optional<Measurement>
    step_59(const unsigned int dimension)
    {
      const std::string name = "step-59-" + std::to_string(dimension) + "d";
      const auto        log  = output_of(name);
      if (!log)
        return {};
      return Measurement{name,
                         number_after(*log, "degrees of freedom:"),
                         number_after(*log, "Time solve ("),
                         number_after(*log, "Total setup time"),
                         number_after(*log, " iterations)"),
                         number_after(*log, "Verification via L2 error:")};
    }

    /// Measures fused multiply-adds in single precision, with enough of them in flight.
    double
    peak_flop_rate()
    {
      constexpr std::size_t repetitions = 20'000'000;
      simd::Vector<float>   numbers(12 * simd::lanes<float>, 1.F);
      std::size_t           n_packs = 0;
      const Stopwatch       watch;
      simd::run([&](auto isa) {
        using Pack = simd::Pack<float, decltype(isa)>;
        std::array<Pack, 12 / Pack::n_registers> sums;
        n_packs = sums.size();
        std::copy_n(simd::packs(isa, numbers.data()), n_packs, sums.begin());
        for (std::size_t i = 0; i < repetitions; ++i)
          {
#pragma GCC unroll 12
            for (std::size_t j = 0; j < 12 / Pack::n_registers; ++j)
              sums[j] = 0.5F * sums[j] + 1.F;
          }
        std::ranges::copy(sums, simd::packs(isa, numbers.data()));
      });
      const double seconds = watch.seconds();
      if (numbers[0] != 2)
        throw std::logic_error("the peak was measured on the wrong sums");
      return 2. * repetitions * static_cast<double>(n_packs * simd::lanes<float>) / seconds;
    }

    void
    report_smoother(Report &report)
    {
      const double peak = std::max({peak_flop_rate(), peak_flop_rate(), peak_flop_rate()});
      report.note("Peak in single precision, GFlop/s", peak / 1e9);
      for (const unsigned int dimension : {2, 3})
        {
          const Domain  domain{.refinements = dimension == 2 ? 8U : 4U};
          const Problem problem{.dimension = dimension,
                                .domain    = domain,
                                .mesh      = make_mesh(dimension, domain, MPI_COMM_SELF)};
          const double  rate = ldg::Discretisation(make_forest(problem, MPI_COMM_SELF), problem, 4)
                                .smoother_flop_rate(100);
          report.note("Smoother's share of that in " + std::to_string(dimension) + "D, %",
                      100 * rate / peak);
        }
    }

    double
    per_unknown(const Measurement &measurement)
    {
      return measurement.seconds() / measurement.unknowns;
    }

    /// Returns the uniform run.
    Measurement
    report_variants(Report &report, const unsigned int dimension)
    {
      const std::string radius = dimension == 2 ? "hypot(x - 0.4, y - 0.45)"
                                                : "sqrt((x - 0.4)^2 + (y - 0.45)^2 + (z - 0.5)^2)";
      std::vector<Run>  runs   = {
           box(dimension, ""),
           box(dimension, ", variable", {"Equation/Diffusion=1 + x*y + sin(3*x)/2"}),
           box(dimension,
            ", adaptive",
            {dimension == 2 ? "Mesh/Refinements=6" : "Mesh/Refinements=3",
             "LDG/Cell size=" + (dimension == 2 ? "max(1/2048, abs(" + radius + " - 0.25)/2)"
                                                   : "max(1/32, 2*abs(" + radius + " - 0.25))")})};
      if (dimension == 2)
        runs.push_back(
          box(2, ", disk", {"Geometry/Domain level set=(x - 0.5)^2 + (y - 0.5)^2 - 0.47^2"}));
      const std::vector<Measurement> ours = measure(runs);
      for (const Measurement &measurement : ours)
        {
          report.add(measurement, 1e-5);
          if (&measurement != ours.data())
            report.at_most("Time an unknown over uniform: " + measurement.label,
                           per_unknown(measurement) / per_unknown(ours[0]),
                           3);
        }
      return ours[0];
    }

    double
    run(Report &report)
    {
      double speedup = HUGE_VAL;
      for (const unsigned int dimension : {2, 3})
        {
          const Measurement uniform = report_variants(report, dimension);
          if (const std::optional<Measurement> peer = step_59(dimension))
            {
              // On the larger box, both discretisations err by about 1e-4 in 3D.
              const Measurement ours = measure({like_step_59(dimension)})[0];
              report.add(ours, 1e-3);
              report.add(*peer, 1e-3);
              speedup = std::min(speedup, per_unknown(*peer) / per_unknown(ours));
              report.at_least(
                "Speed-up over " + peer->label, per_unknown(*peer) / per_unknown(ours), 3);
            }
          else if (dimension == 2)
            {
              const Field       solution(Formula("cos(2.4*pi*x)*cos(2.4*pi*y)"));
              const Measurement assembled = solve_assembled(
                {.degree       = 4,
                 .subdivisions = 128,
                 .equation     = {.source         = Field(Formula("11.52*pi^2") * *solution.formula()),
                                  .exact_solution = solution}});
              report.add(assembled, 1e-5);
              speedup = per_unknown(assembled) / per_unknown(uniform);
              report.note("Speed-up over FE_Q (the target step-59 is not built)", speedup);
            }
        }

      const std::vector<Measurement> large =
        measure({box(3, ", large", {"Mesh/Refinements=5"}),
                 box(3, ", two ranks", {"Mesh/Refinements=5"}, 2)});
      for (const Measurement &measurement : large)
        report.add(measurement, 1e-7);
      report.at_least("Two ranks over one", large[0].seconds() / large[1].seconds(), 1.6);
      report.at_most("Bytes an unknown", large[0].memory / large[0].unknowns, 150);
      report_smoother(report);
      return speedup;
    }

    const bool registered =
      add_benchmark("ldg",
                    "LDG of degree 4 against deal.II's matrix-free step-59; tolerance 1e-12",
                    run);
  } // namespace
} // namespace lobatto::bench
