#include <lobatto/analysis/discrete_system.h>

namespace lobatto::internal
{
  namespace
  {
    /// The imbalance is a sum of residuals, which exceeds their Euclidean norm by up to the root of
    /// their number. So it is normal up to the tolerance times the larger of the first number and
    /// the second times that root.
    constexpr double least_amplification    = 1e3;
    constexpr double amplification_per_root = 5;

    /// Below this imbalance, rounding errors may make any further solve useless.
    constexpr double least_correctable = 1e-8;

    /// A correction reduces the residual at least by this factor.
    constexpr double loosest_tolerance = 1e-3;

    constexpr unsigned int max_corrections = 4;

    double
    worst_imbalance(const DiscreteSolution &solution)
    {
      double worst = 0;
      for (const FluxBalance &balance : solution.balances)
        worst = std::max(worst, balance.imbalance.value_or(0));
      return worst;
    }

    /// Returns the iterations of the corrections that helped.
    unsigned int
    correct_until_balanced(DiscreteSystem                    &system,
                           const Settings                    &settings,
                           const std::uint64_t                n_unknowns,
                           std::shared_ptr<DiscreteSolution> &solution)
    {
      const double amplification =
        std::max(least_amplification, amplification_per_root * std::sqrt(n_unknowns));
      const double acceptable = std::max(amplification * settings.tolerance, least_correctable);
      unsigned int iterations = 0;
      for (unsigned int round = 0; round < max_corrections; ++round)
        {
          const double imbalance = worst_imbalance(*solution);
          if (!(imbalance > acceptable))
            break;
          DiscreteSystem::Vector unknowns;
          DiscreteSystem::Vector correction;
          Settings               inner = settings;
          inner.tolerance =
            std::min(settings.tolerance / std::min(imbalance, 1.), loosest_tolerance);
          system.add_unknowns(*solution, 1, unknowns);
          const Convergence convergence =
            system.solve(system.residual(unknowns), correction, inner);
          add_scaled(1, correction, unknowns);

          const std::shared_ptr<DiscreteSolution> corrected =
            system.make_solution(std::move(unknowns));
          corrected->balances = system.flux_balances(*corrected);
          if (worst_imbalance(*corrected) < imbalance)
            {
              solution = corrected;
              iterations += convergence.iterations;
            }
          if (!(worst_imbalance(*corrected) < imbalance / 10))
            break;
        }
      return iterations;
    }
  } // namespace

  DiscreteSystem *
  discrete_system_of(Solver &solver)
  {
    auto *provider = dynamic_cast<SystemProvider *>(&solver);
    return provider != nullptr ? provider->discrete_system() : nullptr;
  }

  void
  add_scaled(const double                  weight,
             const std::span<const double> term,
             DiscreteSystem::Vector       &target)
  {
    if (target.empty())
      target.assign(term.size(), 0.);
    LOBATTO_ASSERT(target.size() == term.size());
#pragma omp simd
    for (std::size_t i = 0; i < term.size(); ++i)
      target[i] += weight * term[i];
  }

  DiscreteSystem::Vector
  combine_history(const DiscreteSystem &system, const Load &load)
  {
    DiscreteSystem::Vector sum;
    for (const auto &[weight, solution] : load.history)
      {
        if (!solution)
          throw std::invalid_argument("the history holds a null solution");
        system.add_unknowns(*solution, weight, sum);
      }
    return sum;
  }

  void
  finish_solve(DiscreteSystem                   &system,
               std::shared_ptr<DiscreteSolution> solution,
               const Settings                   &settings,
               Result                           &result)
  {
    // A measurement of convergence has solved for other data than the system holds.
    if (!settings.measure_convergence)
      solution->balances = system.flux_balances(*solution);

    // On a floating piece the imbalance is that of the data, which no solve can change.
    if (system.has_floating_pieces())
      result.notes.emplace_back(zero_mean_note);
    else if (result.convergence.converged)
      if (const unsigned int iterations =
            correct_until_balanced(system, settings, result.dofs, solution))
        result.notes.push_back("Balancing the fluxes took " + std::to_string(iterations) +
                               " further iterations.");
    result.solution = std::move(solution);
  }
} // namespace lobatto::internal
