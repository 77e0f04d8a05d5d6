#include <lobatto/base/errors.h>
#include <lobatto/base/parallel.h>
#include <lobatto/base/text.h>
#include <lobatto/solvers/conjugate_gradients.h>
#include <lobatto/solvers/null_space.h>

#include <algorithm>

#include "lattice_solution.h"
#include "loads.h"
#include "multigrid.h"

namespace lobatto
{
  using namespace internal::semistructured;
  using Iteration = SemistructuredOptions::Iteration;

  namespace
  {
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
  } // namespace

  struct SemistructuredSolver::State
  {
    /// Runs work that may find the operator indefinite, and then says why it is.
    void
    refusing_indefinite(const std::function<void()> &work) const;

    /// Whether plain cycles are worth a try: Fourier analysis holds, and promises much.
    bool
    suits_plain_cycles(const SemistructuredOptions &options);

    double
    predicted_factor(const lfa::Cycle &cycle);

    Convergence
    iterate(const SemistructuredOptions &options,
            const Settings              &settings,
            Vector                      &u,
            const Vector                &f,
            std::vector<std::string>    &notes);

    /// The intervals on a coarse edge of the finest level that has at most that many cells.
    int
    intervals_for(double cells) const;

    std::shared_ptr<const DistributedTriangles> mesh;
    MPI_Comm                                    communicator         = MPI_COMM_NULL;
    unsigned int                                refinements          = 0;
    bool                                        has_point_refinement = false;

    std::unique_ptr<SmootherChoices> smoothers;
    std::map<bool, double>           predictions;
    std::unique_ptr<Hierarchy>       hierarchy;
    std::unique_ptr<Multigrid>       multigrid;

    /// The integrals of the hat functions, for a singular problem.
    Vector weights;

    RightHandSide data;
  };

  void
  SemistructuredSolver::State::refusing_indefinite(const std::function<void()> &work) const
  {
    try
      {
        work();
      }
    catch (const IndefiniteOperator &)
      {
        parallel::collectively(communicator, [this] {
          if (!hierarchy->negative_key.empty())
            throw InputError(hierarchy->negative_key,
                             "it makes the problem indefinite, and the semistructured method needs "
                             "a positive definite one");
        });
        throw std::runtime_error(
          "the multigrid cycle is not positive definite; Semistructured/Relaxation may be too "
          "large, the problem almost singular, or the coefficients or cell sizes vary too much");
      }
  }

  double
  SemistructuredSolver::State::predicted_factor(const lfa::Cycle &cycle)
  {
    if (!predictions.contains(cycle.symmetric))
      predictions[cycle.symmetric] = smoothers->predicted_factor(cycle);
    return predictions[cycle.symmetric];
  }

  bool
  SemistructuredSolver::State::suits_plain_cycles(const SemistructuredOptions &options)
  {
    const lfa::Cycle cycle     = cycle_for(options, false);
    const bool       asked_for = cycle.shape == lfa::CycleShape::f ||
                           (options.pre_smoothing && cycle.pre_smoothing != cycle.post_smoothing);
    return asked_for || (hierarchy->patches->n_overlapping == 0 && predicted_factor(cycle) < 0.1);
  }

  Convergence
  SemistructuredSolver::State::iterate(const SemistructuredOptions &options,
                                       const Settings              &settings,
                                       Vector                      &u,
                                       const Vector                &f,
                                       std::vector<std::string>    &notes)
  {
    const bool is_automatic = options.iteration == Iteration::automatic;
    const bool plain =
      is_automatic ? suits_plain_cycles(options) : options.iteration == Iteration::cycles;
    lfa::Cycle          cycle = cycle_for(options, !plain);
    Multigrid::Progress progress{{.residuals = {1.}},
                                 multigrid->norm(settings, u.data(), f.data())};
    Convergence        &result = progress.convergence;
    if (!settings.measure_convergence &&
        !(progress.first_norm > 1e-70 && progress.first_norm < 1e70) &&
        data.normalise(hierarchy->finest(), u))
      progress.first_norm = multigrid->norm(settings, u.data(), f.data());
    if (progress.first_norm == 0 || !std::isfinite(progress.first_norm))
      return {.converged = progress.first_norm == 0, .residuals = {1.}};

    std::vector<std::string> stages;
    if (options.full_multigrid && !settings.measure_convergence)
      {
        multigrid->full_multigrid(cycle_for(options, false), data.fixed_values, u.data(), f.data());
        result.iterations = 1;
        stages.emplace_back("full multigrid");
      }
    if (plain)
      {
        multigrid->iterate(
          cycle, settings, is_automatic ? std::pair(1U, 4.) : std::pair(20U, 1.1), u, f, progress);
        stages.push_back(name_of(cycle) + " cycles");
      }
    if (!plain ||
        (is_automatic && !result.converged && result.iterations < settings.max_iterations))
      {
        cycle = cycle_for(options, true);
        refusing_indefinite(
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

  int
  SemistructuredSolver::State::intervals_for(const double cells) const
  {
    int n = 1 << refinements;
    while (n > 1 && static_cast<double>(mesh->n_global) * n * n > cells)
      n /= 2;
    return n;
  }

  SemistructuredSolver::SemistructuredSolver(const SemistructuredOptions &given)
    : options(given)
  {
  }

  SemistructuredSolver::~SemistructuredSolver() = default;

  void
  SemistructuredSolver::make_mesh(const Problem &problem,
                                  const Settings & /*settings*/,
                                  MPI_Comm communicator)
  {
    Domain coarse      = problem.domain;
    coarse.refinements = 0;
    state              = std::make_unique<State>(
      State{nullptr,
            communicator,
            problem.domain.refinements,
            coarse.point_refinements > 0 && !coarse.refine_at_points.empty()});
    parallel::collectively(communicator, [&] {
      state->mesh = std::make_shared<DistributedTriangles>(*problem.mesh, coarse, MPI_COMM_SELF);
    });
  }

  void
  SemistructuredSolver::set_up(const Problem &problem, const Settings & /*settings*/)
  {
    // What an earlier set-up holds is released first, so that the two never add up.
    *state = {state->mesh, state->communicator, state->refinements, state->has_point_refinement};
    State      &s = *state;
    const Terms terms(problem);
    s.smoothers = std::make_unique<SmootherChoices>(*s.mesh, terms, options);
    s.hierarchy = std::make_unique<Hierarchy>(
      std::make_shared<Patches>(s.mesh, s.smoothers->choices, terms, s.communicator),
      terms,
      s.refinements);
    s.refusing_indefinite(
      [&] { s.multigrid = std::make_unique<Multigrid>(*s.hierarchy, options); });
    if (!s.hierarchy->pinned.empty())
      s.weights = integrate_one(s.hierarchy->finest());
  }

  void
  SemistructuredSolver::set_right_hand_side(const Problem &problem, const Load &load)
  {
    State     &s         = *state;
    Hierarchy &hierarchy = *s.hierarchy;
    if (!hierarchy.pinned.empty())
      {
        const int     n = s.intervals_for(4000);
        FloatingCells floating{static_cast<unsigned int>(hierarchy.pinned.size())};
        for (const unsigned int piece : hierarchy.pieces)
          floating.pieces.insert(floating.pieces.end(), std::size_t(n) * n, piece);
        const auto geometry =
          std::make_shared<NodalValues>(NodalValues{hierarchy.patches, Lattice(n)});
        floating.require_compatible_data(problem, LatticeSolution(geometry, n), load.time);
      }

    const Terms terms(problem);
    s.data       = {};
    s.data.loads = integrate_loads(hierarchy.finest(), terms, load);
    // The quadrature leaves a small defect even in compatible data.
    hierarchy.project(s.data.loads.data(), s.weights.data());
    hierarchy.finest().gather(s.data.loads.data());
    for (const Level &level : hierarchy.levels)
      s.data.fixed_values.push_back(dirichlet_values(level, terms, load.time));
  }

  Result
  SemistructuredSolver::solve(const Settings &settings)
  {
    State              &s     = *state;
    Level              &level = s.hierarchy->finest();
    const std::uint64_t n     = level.lattice.n;
    Result              result{.degree = 1,
                               .cells  = s.mesh->n_global * n * n,
                               .dofs   = level.patches.n_nodes(n) * level.patches.m};
    result.notes.push_back(describe_smoothers(s.smoothers->choices, level.patches));

    const bool   measuring = settings.measure_convergence;
    Vector       u         = measuring ? random_values(level) : level.zeros();
    const Vector zeros     = measuring ? level.zeros() : Vector();
    if (!measuring)
      level.impose(s.data.fixed_values.back(), u.data());
    result.convergence =
      s.iterate(options, settings, u, measuring ? zeros : s.data.loads, result.notes);
    s.hierarchy->project(u.data(), nullptr, s.weights.data());
    if (!measuring && s.data.exponent != 0)
      scale(u, -s.data.exponent);

    // Integrating over all cells of a large mesh would take many times as long as the solve.
    const int  finest   = level.lattice.n;
    const int  in_files = s.intervals_for(options.output_cells);
    const int  shown    = s.intervals_for(16. * options.output_cells) == finest
                            ? finest
                            : s.intervals_for(options.output_cells / 16.);
    const auto values =
      std::make_shared<NodalValues>(NodalValues{s.hierarchy->patches, level.lattice, std::move(u)});
    if (shown < finest)
      values->integrate();
    result.solution =
      make_solution(values, shown, in_files < finest ? std::optional(in_files) : std::nullopt);

    const auto cells_of = [&](const int intervals) {
      return "a level of " + std::to_string(s.mesh->n_global * intervals * intervals) + " cells";
    };
    if (in_files < finest)
      result.notes.push_back("Files sample the solution on " + cells_of(in_files) +
                             "; see Semistructured/Output cells.");
    if (shown < finest)
      result.notes.push_back("Errors and fluxes are estimates, by quadrature on " +
                             cells_of(shown) + ".");
    if (!s.hierarchy->pinned.empty())
      result.notes.emplace_back("The problem is singular; this is its solution of zero mean.");
    if (s.mesh->n_global > 5000 && s.refinements < 5)
      result.notes.emplace_back(
        "This method is far faster with fewer coarse cells and more Mesh/Refinements.");
    if (s.has_point_refinement)
      result.notes.emplace_back("The mesh was refined at the points first, and then regularly.");
    return result;
  }
} // namespace lobatto
