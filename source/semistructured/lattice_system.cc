#include <lobatto/base/parallel.h>
#include <lobatto/base/text.h>
#include <lobatto/mesh/triangle_maps.h>
#include <lobatto/physics/solution_field.h>
#include <lobatto/solvers/conjugate_gradients.h>
#include <lobatto/solvers/null_space.h>

#include <algorithm>

#include "lattice_solution.h"
#include "lattice_system.h"

namespace lobatto::internal::semistructured
{
  namespace
  {
    using Iteration = SemistructuredOptions::Iteration;

    /// Plain cycles are tried if their predicted factor is below this. They hand over to CG at the
    /// first one that gains less than four. If they were asked for, they go on while they gain.
    constexpr double              promising_factor = 0.1;
    constexpr Multigrid::Patience before_cg{1, 4};
    constexpr Multigrid::Patience before_giving_up{20, 1.1};

    /// The squares of residuals between this and its inverse neither overflow nor underflow.
    constexpr double safe_norm = 1e70;

    /// This many cells check the compatibility of data well enough.
    constexpr double cells_for_compatibility = 4000;

    /// Integrating over all cells of a large mesh would take many times as long as the solve. With
    /// more than this many times the cells of a file, a level with as many times fewer stands in.
    constexpr double stand_in_ratio = 16;

    lfa::Cycle
    cycle_for(const SemistructuredOptions &options, const bool inside_cg)
    {
      lfa::Cycle cycle{.relaxation     = options.relaxation,
                       .shape          = options.cycle,
                       .pre_smoothing  = options.pre_smoothing.value_or(0),
                       .post_smoothing = options.post_smoothing.value_or(2),
                       .symmetric      = inside_cg};
      if (!inside_cg)
        return cycle;
      cycle.shape         = cycle.shape == lfa::CycleShape::f ? lfa::CycleShape::w : cycle.shape;
      cycle.pre_smoothing = cycle.post_smoothing =
        options.pre_smoothing || options.post_smoothing
          ? std::max(cycle.pre_smoothing, options.post_smoothing.value_or(1))
          : 2;
      return cycle;
    }

    std::string
    describe_smoothers(const std::vector<SmootherChoice> &choices, const Patches &patches)
    {
      std::vector<std::string>       parts;
      const std::vector<std::string> names = lfa::smoother_names();
      for (std::size_t k = names.size(); k-- > 0;)
        if (const auto count =
              std::ranges::count(choices, static_cast<lfa::Smoother>(k), &SmootherChoice::smoother))
          parts.push_back(names[k] + " " + std::to_string(count));
      std::string text = "Coarse triangles by smoother: " + join(parts) + ".";
      if (patches.n_continuing + patches.n_overlapping > 0)
        text += " Lines continue across " + std::to_string(patches.n_continuing) +
                " coarse edges, and overlap at " + std::to_string(patches.n_overlapping) + ".";
      return text;
    }

    const NodalValues &
    values_of(const Solution &solution, const DistributedTriangles &mesh)
    {
      const auto *own = dynamic_cast<const LatticeSolution *>(&solution);
      if (own == nullptr || own->nodal->patches->mesh.get() != &mesh)
        throw std::invalid_argument("the history holds a solution of another solver or mesh");
      return *own->nodal;
    }
  } // namespace

  LatticeSystem::LatticeSystem(const Problem               &problem,
                               const SemistructuredOptions &options_,
                               MPI_Comm                     ranks_)
    : options(options_)
    , ranks(ranks_)
    , refinements(problem.domain.refinements)
    , has_point_refinement(problem.domain.point_refinements > 0 &&
                           !problem.domain.refine_at_points.empty())
  {
    Domain coarse      = problem.domain;
    coarse.refinements = 0;
    parallel::collectively(ranks, [&] {
      mesh = std::make_shared<DistributedTriangles>(*problem.mesh, coarse, MPI_COMM_SELF);
    });
  }

  MPI_Comm
  LatticeSystem::communicator() const
  {
    return ranks;
  }

  void
  LatticeSystem::update_operator(const Problem &problem, const Settings & /*settings*/)
  {
    // What an earlier set-up holds is released first, so that the two never add up.
    fluxes.reset();
    data    = {};
    weights = Vector();
    multigrid.reset();
    hierarchy.reset();
    predictions.clear();

    // Every rank chooses the smoothers of all coarse triangles.
    fetch_fields(problem, TriangleMaps(*mesh, mesh->cells));
    const Terms coefficients(problem);
    smoothers = std::make_unique<SmootherChoices>(*mesh, coefficients, options);
    hierarchy = std::make_unique<Hierarchy>(
      std::make_shared<Patches>(mesh, smoothers->choices, coefficients, ranks),
      coefficients,
      refinements);
    refuse_if_indefinite([&] { multigrid = std::make_unique<Multigrid>(*hierarchy, options); });
    if (has_floating_pieces())
      weights = integrate_one(hierarchy->finest());
  }

  void
  LatticeSystem::set_data(const Problem &problem, const double time_, Vector history)
  {
    time = time_;
    fetch_fields(problem, TriangleMaps(*mesh, mesh->cells));
    if (has_floating_pieces())
      {
        const int     n = intervals_for(cells_for_compatibility);
        FloatingCells floating{static_cast<unsigned int>(hierarchy->pinned.size())};
        for (const unsigned int piece : hierarchy->pieces)
          floating.pieces.insert(floating.pieces.end(), std::size_t(n) * n, piece);
        const auto geometry =
          std::make_shared<NodalValues>(NodalValues{hierarchy->patches, Lattice(n)});
        floating.require_compatible_data(problem, LatticeSolution(geometry, n), time);
      }

    data       = {};
    data.loads = integrate_loads(
      hierarchy->finest(), terms.emplace(problem), time, history, fluxes.emplace(*hierarchy));
    prepare_loads(data.loads);
    for (const Level &level : hierarchy->levels)
      data.fixed_values.push_back(dirichlet_values(level, *terms, time));
  }

  // The quadrature leaves a small defect even in compatible data.
  void
  LatticeSystem::prepare_loads(Vector &loads)
  {
    hierarchy->project(loads.data(), weights.data());
    hierarchy->finest().gather(loads.data());
  }

  Result
  LatticeSystem::solve(const Settings &settings)
  {
    const Level        &level  = hierarchy->finest();
    const int           finest = level.lattice.n;
    const std::uint64_t n      = finest;
    Result              result{.degree = 1,
                               .cells  = mesh->n_global * n * n,
                               .dofs   = level.patches.n_nodes(n) * level.patches.m};
    result.notes.push_back(describe_smoothers(smoothers->choices, level.patches));

    Vector        u;
    RightHandSide zero{settings.measure_convergence ? level.zeros() : Vector()};
    result.convergence =
      solve_for(settings.measure_convergence ? zero : data, settings, u, result.notes);

    const auto cells_of = [&](const int intervals) {
      return "a level of " + std::to_string(mesh->n_global * intervals * intervals) + " cells";
    };
    if (const int in_files = intervals_for(options.output_cells); in_files < finest)
      result.notes.push_back("Files sample the solution on " + cells_of(in_files) +
                             "; see Semistructured/Output cells.");
    if (shown_intervals() < finest)
      result.notes.push_back("Errors are estimates, by quadrature on " +
                             cells_of(shown_intervals()) + ".");
    finish_solve(*this, make_solution(std::move(u)), settings, result);
    if (mesh->n_global > 5000 && refinements < 5)
      result.notes.emplace_back(
        "This method is far faster with fewer coarse cells and more Mesh/Refinements.");
    if (has_point_refinement)
      result.notes.emplace_back("The mesh was refined at the points first, and then regularly.");
    return result;
  }

  Convergence
  LatticeSystem::solve(Vector loads, Vector &unknowns, const Settings &settings)
  {
    RightHandSide given{std::move(loads)};
    prepare_loads(given.loads);
    for (const Level &level : hierarchy->levels)
      given.fixed_values.emplace_back(level.patches, level.lattice.n, level.patches.m);
    std::vector<std::string> notes;
    return solve_for(given, settings, unknowns, notes);
  }

  Convergence
  LatticeSystem::solve_for(RightHandSide            &given,
                           const Settings           &settings,
                           Vector                   &u,
                           std::vector<std::string> &notes)
  {
    Level &level = hierarchy->finest();
    u            = settings.measure_convergence ? random_values(level) : level.zeros();
    if (!settings.measure_convergence)
      level.impose(given.fixed_values.back(), u.data());
    Convergence convergence = iterate(given, settings, u, notes);
    hierarchy->project(u.data(), nullptr, weights.data());
    if (given.exponent != 0)
      scale(u, -given.exponent);
    return convergence;
  }

  Convergence
  LatticeSystem::iterate(RightHandSide            &given,
                         const Settings           &settings,
                         Vector                   &u,
                         std::vector<std::string> &notes)
  {
    const Vector &f            = given.loads;
    const bool    is_automatic = options.iteration == Iteration::automatic;
    const bool plain = is_automatic ? suits_plain_cycles() : options.iteration == Iteration::cycles;
    lfa::Cycle cycle = cycle_for(options, !plain);
    Multigrid::Progress progress{{.residuals = {1.}},
                                 multigrid->norm(settings, u.data(), f.data())};
    Convergence        &result = progress.convergence;
    if (!settings.measure_convergence &&
        !(progress.first_norm > 1 / safe_norm && progress.first_norm < safe_norm) &&
        given.normalise(hierarchy->finest(), u))
      progress.first_norm = multigrid->norm(settings, u.data(), f.data());
    if (progress.first_norm == 0 || !std::isfinite(progress.first_norm))
      return {.converged = progress.first_norm == 0, .residuals = {1.}};

    std::vector<std::string> stages;
    if (options.full_multigrid && !settings.measure_convergence)
      {
        multigrid->full_multigrid(
          cycle_for(options, false), given.fixed_values, u.data(), f.data());
        result.iterations = 1;
        stages.emplace_back("full multigrid");
      }
    if (plain)
      {
        multigrid->iterate(
          cycle, settings, is_automatic ? before_cg : before_giving_up, u, f, progress);
        stages.push_back(name_of(cycle) + " cycles");
      }
    if (!plain ||
        (is_automatic && !result.converged && result.iterations < settings.max_iterations))
      {
        cycle = cycle_for(options, true);
        refuse_if_indefinite(
          [&] { multigrid->conjugate_gradients(cycle, settings, u, f, progress); });
        stages.push_back("CG with " + name_of(cycle) + " cycles");
      }
    else if (!result.converged && result.iterations < settings.max_iterations)
      notes.emplace_back(
        result.residuals.back() < 1e-6
          ? "The cycles stalled, as rounding makes them do on fine meshes; "
            "Semistructured/Iteration = auto goes on from there."
          : "The cycles stalled or diverged; Semistructured/Iteration = cg is more robust.");

    result.predicted_factor = predicted_factor(cycle);
    notes.push_back("The iteration was " + join(stages, ", then ") + ".");
    return result;
  }

  DiscreteSystem::Vector
  LatticeSystem::residual(const Vector &unknowns)
  {
    Vector result = hierarchy->finest().zeros();
    hierarchy->finest().apply(unknowns.data(), result.data());
    for (std::size_t i = 0; i < result.size(); ++i)
      result[i] = std::ldexp(data.loads[i], -data.exponent) - result[i];
    return result;
  }

  DiscreteSystem::Vector
  LatticeSystem::mass_product(const Vector &unknowns)
  {
    return multiply_by_mass(hierarchy->finest(), unknowns);
  }

  void
  LatticeSystem::add_unknowns(const Solution &solution, const double weight, Vector &sum) const
  {
    const NodalValues &values = values_of(solution, *mesh);
    const Level       &level  = hierarchy->finest();
    if (sum.empty())
      sum = level.zeros();
    for (std::size_t p = 0; p < level.patches.own.size(); ++p)
      for (unsigned int k = 0; k < level.patches.m; ++k)
        values.add_to(p, k, level.patches.own[p].turns, weight, &level.at(sum.data(), p, {})[k]);
  }

  std::shared_ptr<DiscreteSolution>
  LatticeSystem::make_solution(Vector unknowns) const
  {
    const Lattice &lattice  = hierarchy->finest().lattice;
    const int      in_files = intervals_for(options.output_cells);
    const auto     values =
      std::make_shared<NodalValues>(NodalValues{hierarchy->patches, lattice, std::move(unknowns)});
    if (shown_intervals() < lattice.n)
      values->integrate();
    return semistructured::make_solution(
      values, shown_intervals(), in_files < lattice.n ? std::optional(in_files) : std::nullopt);
  }

  std::vector<FluxBalance>
  LatticeSystem::flux_balances(const Solution &solution)
  {
    if (values_of(solution, *mesh).patches == hierarchy->patches)
      return fluxes->balance(*terms, dynamic_cast<const LatticeSolution &>(solution).nodal, time);
    Vector turned;
    add_unknowns(solution, 1, turned);
    return flux_balances(*make_solution(std::move(turned)));
  }

  bool
  LatticeSystem::has_floating_pieces() const
  {
    return !hierarchy->pinned.empty();
  }

  void
  LatticeSystem::refuse_if_indefinite(const std::function<void()> &work) const
  {
    try
      {
        work();
      }
    catch (const IndefiniteOperator &)
      {
        refuse_breakdown(
          hierarchy->summary, "semistructured", ranks, "Semistructured/Relaxation is too large");
      }
  }

  double
  LatticeSystem::predicted_factor(const lfa::Cycle &cycle)
  {
    if (!predictions.contains(cycle.symmetric))
      predictions[cycle.symmetric] = smoothers->predicted_factor(cycle);
    return predictions[cycle.symmetric];
  }

  bool
  LatticeSystem::suits_plain_cycles()
  {
    const lfa::Cycle cycle     = cycle_for(options, false);
    const bool       asked_for = cycle.shape == lfa::CycleShape::f ||
                           (options.pre_smoothing && cycle.pre_smoothing != cycle.post_smoothing);
    return asked_for ||
           (hierarchy->patches->n_overlapping == 0 && predicted_factor(cycle) < promising_factor);
  }

  int
  LatticeSystem::intervals_for(const double cells) const
  {
    int n = 1 << refinements;
    while (n > 1 && static_cast<double>(mesh->n_global) * n * n > cells)
      n /= 2;
    return n;
  }

  int
  LatticeSystem::shown_intervals() const
  {
    const int finest = 1 << refinements;
    return intervals_for(stand_in_ratio * options.output_cells) == finest
             ? finest
             : intervals_for(options.output_cells / stand_in_ratio);
  }
} // namespace lobatto::internal::semistructured
