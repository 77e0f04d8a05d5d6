#include <lobatto/base/parallel.h>
#include <lobatto/base/progress.h>
#include <lobatto/numerics/flush_to_zero.h>
#include <lobatto/solvers/conjugate_gradients.h>

#include <algorithm>
#include <numeric>

#include "multigrid.h"

namespace lobatto::internal::semistructured
{
  Multigrid::Multigrid(Hierarchy &given, const SemistructuredOptions &options)
    : hierarchy(given)
    , top(given.levels.size() - 1)
    , bottom(top + 1 - std::min<std::size_t>(options.grids.value_or(top + 1), top + 1))
    , coarsest(given.levels[0], given.pinned)
  {
    const lfa::Smoother kind = named_smoother(options);
    for (std::size_t l = 0; l < top; ++l)
      {
        solutions.push_back(hierarchy.levels[l].zeros());
        loads.push_back(hierarchy.levels[l].zeros());
        smoothers.push_back(std::make_unique<Smoother>(
          hierarchy.levels[l + 1], kind, options.relaxation.value_or(default_relaxation(kind))));
      }
  }

  void
  Multigrid::run_cycle(const lfa::Cycle &cycle,
                       const std::size_t l,
                       const Start       start,
                       double           *u,
                       const double     *f)
  {
    Level     &level   = hierarchy.levels[l];
    const bool is_zero = start == Start::zero && l > 0 && cycle.pre_smoothing == 0;
    if (start == Start::zero && !is_zero)
      std::fill_n(u, level.size(), 0);
    if (l == 0)
      return coarsest.relax(u, f);

    for (unsigned int step = 0; step < cycle.pre_smoothing; ++step)
      smoothers[l - 1]->sweep(u, f, cycle.symmetric);
    if (start != Start::restricted)
      level.restrict_residual(
        is_zero ? nullptr : u, f, hierarchy.levels[l - 1], loads[l - 1].data());
    correct(cycle, l - 1);
    level.prolongate_from(hierarchy.levels[l - 1], solutions[l - 1].data(), u, !is_zero);
    for (unsigned int step = 0; step < cycle.post_smoothing; ++step)
      smoothers[l - 1]->sweep(u, f, false);
  }

  void
  Multigrid::correct(lfa::Cycle cycle, const std::size_t l)
  {
    // Ten cycles leave far less than a cycle on the grids above does.
    const unsigned int count = l == 0                              ? 1
                               : l == bottom                       ? 10
                               : cycle.shape == lfa::CycleShape::v ? 1
                                                                   : 2;
    for (unsigned int k = 0; k < count; ++k)
      {
        run_cycle(
          cycle, l, k == 0 ? Start::zero : Start::given, solutions[l].data(), loads[l].data());
        if (cycle.shape == lfa::CycleShape::f)
          cycle.shape = lfa::CycleShape::v;
      }
  }

  void
  Multigrid::full_multigrid(const lfa::Cycle      &cycle,
                            std::vector<Skeleton> &fixed_values,
                            double                *u,
                            const double          *f)
  {
    const FlushToZero flush;
    const auto        load_on = [&](const std::size_t l) { return l == top ? f : loads[l].data(); };
    for (std::size_t l = top; l > 0; --l)
      hierarchy.levels[l].restrict_residual(
        nullptr, load_on(l), hierarchy.levels[l - 1], loads[l - 1].data());
    for (std::size_t l = 0; l <= top; ++l)
      {
        Level  &level    = hierarchy.levels[l];
        double *solution = l == top ? u : solutions[l].data();
        if (l == 0)
          std::fill_n(solution, level.size(), 0);
        else
          level.prolongate_from(hierarchy.levels[l - 1], solutions[l - 1].data(), solution, false);
        level.impose(fixed_values[l], solution);
        run_cycle(cycle, l, Start::given, solution, load_on(l));
      }
  }

  double
  Multigrid::norm(const Settings &settings, double *u, const double *f)
  {
    if (!settings.measure_convergence)
      return hierarchy.finest().residual_norm(u, f);
    hierarchy.project(u);
    return std::sqrt(parallel::sum(std::transform_reduce(u, u + hierarchy.finest().size(), u, 0.),
                                   hierarchy.patches->communicator));
  }

  void
  Multigrid::iterate(const lfa::Cycle &cycle,
                     const Settings   &settings,
                     const Patience    limit,
                     Vector           &u,
                     const Vector     &f,
                     Progress         &progress)
  {
    const FlushToZero flush;
    const auto [patience, gain]  = limit;
    Convergence         &result  = progress.convergence;
    std::vector<double> &history = result.residuals;
    // Without pre-smoothing, the residual that is checked is the one that the next cycle restricts.
    const bool fused = cycle.pre_smoothing == 0 && top > 0 && !settings.measure_convergence;
    for (unsigned int done = 0;; ++done)
      {
        const double now =
          fused ? hierarchy.finest().residual_norm(
                    u.data(), f.data(), &hierarchy.levels[top - 1], loads[top - 1].data())
                : norm(settings, u.data(), f.data());
        const std::size_t k = result.iterations;
        history.resize(k + 1);
        history[k]       = k == 0 ? 1 : now / progress.first_norm;
        result.converged = history[k] <= settings.tolerance;
        if (done > 0)
          result.cycle_factor = history[k] / history[k - 1];
        report_progress("solving",
                        std::clamp(std::log(history[k]) / std::log(settings.tolerance), 0., 1.));
        // The first cycle from a rough start says little about the others.
        const bool too_slow =
          done >= patience && k > patience && history[k] * gain > history[k - patience];
        if (result.converged || k >= settings.max_iterations || too_slow || !(history[k] < 1e6))
          return;
        run_cycle(cycle, top, fused ? Start::restricted : Start::given, u.data(), f.data());
        ++result.iterations;
      }
  }

  // Residuals are gathered and directions continuous, so plain sums give the right inner products.
  void
  Multigrid::conjugate_gradients(const lfa::Cycle &cycle,
                                 Settings          settings,
                                 Vector           &u,
                                 const Vector     &f,
                                 Progress         &progress)
  {
    const FlushToZero flush;
    Level            &level = hierarchy.finest();
    LinearSystem      system{hierarchy.patches->communicator,
                        level.size(),
                        [&](const std::span<double> in, const std::span<double> out) {
                          level.apply(in.data(), out.data());
                        },
                        [&](const std::span<double> in, const std::span<double> out) {
                          run_cycle(cycle, top, Start::zero, out.data(), in.data());
                        }};
    if (!hierarchy.pinned.empty())
      system.project = [&](const std::span<double> vector) { hierarchy.project(vector.data()); };

    Convergence &result = progress.convergence;
    if (result.residuals.size() == result.iterations)
      result.residuals.push_back(norm(settings, u.data(), f.data()) / progress.first_norm);
    const double reached = result.residuals.back();
    result.converged     = reached <= settings.tolerance;
    if (result.converged || result.iterations >= settings.max_iterations)
      return;
    settings.tolerance /= reached;
    settings.max_iterations -= result.iterations;

    const Convergence own = lobatto::conjugate_gradients(system, u, f, settings);
    for (std::size_t k = 1; k < own.residuals.size(); ++k)
      result.residuals.push_back(reached * own.residuals[k]);
    result.iterations += own.iterations;
    result.converged  = own.converged;
    result.lambda_min = own.lambda_min;
    result.lambda_max = own.lambda_max;
    if (own.lambda_min)
      result.cycle_factor = std::max(1 - *own.lambda_min, *own.lambda_max - 1);
  }
} // namespace lobatto::internal::semistructured
