#include <lobatto/base/errors.h>
#include <lobatto/base/parallel.h>
#include <lobatto/base/text.h>
#include <lobatto/ldg/ldg_solver.h>
#include <lobatto/mesh/cut_quadrature.h>
#include <lobatto/mesh/periodic.h>
#include <lobatto/mesh/plain_box.h>
#include <lobatto/problem/coefficients.h>
#include <lobatto/problem/formula.h>
#include <lobatto/problem/parameter_list.h>

#include <algorithm>
#include <numeric>

#include "ldg_system.h"
#include "refinement.h"

namespace lobatto
{
  using namespace ldg::internal;

  namespace
  {
    unsigned int
    degree_of(const Settings &settings)
    {
      return settings.degree.value_or(LDGSolver::default_degree);
    }

    /// Measured sizes: of vectors and faces, of the mesh, and of stored coefficients.
    double
    bytes_per_cell(const Problem &problem, const Settings &settings)
    {
      const unsigned int d         = problem.dimension;
      const double       n         = degree_of(settings) + 1;
      std::size_t        n_entries = is_plain_box(problem) ? 0 : n_symmetric_entries(d);
      for (const Equation &equation : problem.equations())
        n_entries =
          std::max<std::size_t>(n_entries,
                                equation.diffusion.size() > 1 ? n_symmetric_entries(d)
                                                              : !equation.diffusion[0].constant());
      return std::pow(n, d) * (70 + 30 * d / n + 24. * static_cast<double>(n_entries)) + 300. * d;
    }

    /// The share of the cells that level sets cut, from a coarse grid: it halves with the size.
    double
    cut_share(const Problem &problem, const double cells)
    {
      const std::vector<Box> boxes = tree_boxes(*problem.mesh, problem.geometry);
      Box                    all   = boxes[0];
      for (const Box &box : boxes)
        all.include(box);
      constexpr unsigned int       level = 4;
      const Background             grid{.dimension = problem.dimension, .boxes = {all}};
      const CutQuadratureGenerator generator(problem, 1);
      const unsigned int           count = 1U << level * problem.dimension;
      double                       cut   = 0;
      for (unsigned int i = 0; i < count; ++i)
        {
          const Box box = grid.box({0, level, {i % 16, i / 16 % 16, i / 256}});
          cut +=
            generator.classify(box.lower, box.upper) == CutQuadratureGenerator::maybe_cut ? 1 : 0;
        }
      return std::min(1., cut / count * std::pow(count / cells, 1. / problem.dimension));
    }

    /// Cut cells meet their periodic neighbours by a shift along an axis.
    void
    refuse_rotated_sides(const Problem &problem)
    {
      using internal::PeriodicPair;
      const std::vector<PeriodicPair> pairs = internal::match_periodic_faces(
        *problem.mesh, internal::periodic_parts(problem.conditions()));
      if (std::ranges::any_of(pairs, &PeriodicPair::is_rotated))
        throw InputError(problem.geometry.domain_level_set ? "Geometry/Domain level set"
                                                           : "Geometry/Interface level set",
                         "with level sets, ldg joins only opposite periodic sides, and none that a "
                         "rotation pairs");
    }

    Forest
    balanced(Forest forest, const Problem &problem)
    {
      if (!problem.geometry.has_level_set() || parallel::size(forest.communicator()) == 1)
        return forest;
      std::vector<unsigned int> weights;
      parallel::collectively(forest.communicator(),
                             [&] { weights = cut_cell_weights(forest, problem); });
      return forest.partitioned(weights);
    }
  } // namespace

  struct LDGSolver::State
  {
    std::unique_ptr<LDGSystem> system;
    simd::Vector<double>       x;

    /// These are as last given, for solving again on a finer mesh.
    Problem problem;
    Load    load;
  };

  LDGSolver::LDGSolver(ldg::Options given)
    : options(std::move(given))
    , state(std::make_unique<State>())
  {
  }

  LDGSolver::~LDGSolver() = default;

  void
  LDGSolver::declare_parameters(ParameterList &parameters)
  {
    parameters.add_parameter(
      "LDG/Coarsening",
      options.coarsening,
      "Where coarse operators come from: flux coarsens gradient, mass and penalty one by one. For "
      "comparison, primal coarsens their product, and geometric discretises again.",
      {"flux", "primal", "geometric"});
    parameters.add_parameter("LDG/Hierarchy",
                             options.hierarchy,
                             "h coarsens the mesh; hp then halves the degree; p halves the degree "
                             "first, and coarsens the mesh at degree 1.",
                             {"h", "p", "hp"});
    parameters.add_parameter(
      "LDG/Iteration",
      options.iteration,
      "Conjugate gradients with a V-cycle as preconditioner, or V-cycles alone.",
      {"cg", "v_cycle"});
    parameters.add_parameter(
      "LDG/Smoother",
      options.smoother,
      "The order of block Gauss-Seidel. The sequential one is slow on several ranks.",
      {"coloured", "sequential"});
    parameters.add_parameter("LDG/Smoothing steps",
                             options.smoothing_steps,
                             "Sweeps before the coarse correction, and as many after it.",
                             1,
                             100);
    parameters.add_parameter("LDG/Precision",
                             options.precision,
                             "Of the V-cycle; the solution is always in double. auto takes single "
                             "unless the diffusion varies a thousandfold.",
                             {"auto", "single", "double"});
    parameters.add_parameter("LDG/Interior penalty",
                             options.interior_penalty,
                             "On jumps between cells, times the diffusion over the cell size.",
                             0.,
                             1e8);
    parameters.add_parameter("LDG/Dirichlet penalty",
                             options.dirichlet_penalty,
                             "The same on Dirichlet boundaries.",
                             1e-8,
                             1e8);
    parameters.add(
      {"LDG/Cell size",
       "",
       "a formula",
       "Cells are halved until no edge is longer than this.",
       [this](const ParameterValue &value) {
         options.cell_size = Field(Formula(value.text, {value.constants, 3, false}, value.key));
         if (options.cell_size.is_zero())
           throw InputError(value.key, "it must be positive");
       }});
    parameters.add_parameter(
      "LDG/Error tolerance",
      options.error_tolerance,
      "If not 0, the mesh is refined until the estimated L2 error is below this.",
      0.,
      1e300);
    parameters.add_parameter(
      "LDG/Adaptive steps", options.adaptive_steps, "The most rounds of that refinement.", 0, 1000);
  }

  bool
  LDGSolver::takes_level_sets() const
  {
    return true;
  }

  void
  LDGSolver::check(const Problem &problem, const Settings &settings) const
  {
    if (problem.dimension == 1)
      throw InputError("Dimension", "ldg solves in 2D and 3D");
    if (degree_of(settings) < 1 || degree_of(settings) > ldg::max_degree)
      throw InputError("Degree", "ldg takes degrees from 1 to " + std::to_string(ldg::max_degree));
    refuse_advection(problem, "ldg");
    if (const Formula *size = options.cell_size.formula();
        size != nullptr && problem.dimension == 2 && size->depends_on(Variable::z))
      throw InputError("LDG/Cell size", "there is no z in 2D");
    if (!problem.geometry.has_level_set())
      return;
    const CutQuadratureGenerator generator(problem, 1);
    if (std::ranges::all_of(tree_boxes(*problem.mesh, problem.geometry), [&](const Box &box) {
          return generator.classify(box.lower, box.upper) == CutQuadratureGenerator::outside_domain;
        }))
      refuse_empty_domain();
    problem.jumps();
    if (options.coarsening != ldg::Coarsening::flux)
      throw InputError("LDG/Coarsening",
                       "with level sets the coarse levels come from flux coarsening alone");
    if (problem.geometry.domain_level_set &&
        problem.conditions().back().type == BoundaryType::periodic)
      throw InputError("Geometry/Domain level set",
                       "its boundary cannot be periodic; give 'Boundary cut' another Type");
    refuse_rotated_sides(problem);
  }

  double
  LDGSolver::memory_needed(const Problem &problem, const Settings &settings) const
  {
    const double cells = count_forest_cells(problem);
    const double size  = std::pow(degree_of(settings) + 1, problem.dimension);
    double       bytes = cells * bytes_per_cell(problem, settings);
    if (problem.geometry.has_level_set())
      bytes += cells * cut_share(problem, cells) * size * size *
               (problem.geometry.interface_level_set ? 700 : 200);
    return bytes;
  }

  void
  LDGSolver::make_mesh(const Problem &problem, const Settings &settings, MPI_Comm communicator)
  {
    *state        = {};
    Forest forest = make_forest(problem, communicator);
    if (!options.cell_size.is_zero())
      forest =
        refine_to_size(std::move(forest), options.cell_size, bytes_per_cell(problem, settings));
    state->system = std::make_unique<LDGSystem>(
      std::make_shared<Forest>(balanced(std::move(forest), problem)), options);
  }

  void
  LDGSolver::set_up(const Problem &problem, const Settings &settings)
  {
    state->system->update_operator(problem, settings);
  }

  void
  LDGSolver::set_right_hand_side(const Problem &problem, const Load &load)
  {
    state->system->set_data(problem, load.time, combine_history(*state->system, load));
    state->problem = problem;
    state->load    = load;
  }

  Result
  LDGSolver::solve(const Settings &settings)
  {
    const bool adapts =
      options.error_tolerance > 0 && state->load.history.empty() && !settings.measure_convergence;
    LDGSystem &system   = *state->system;
    Result     result   = adapts ? solve_adaptively(settings) : system.iterate(settings, state->x);
    auto       solution = system.matrix->solution(state->x);
    state->x            = simd::Vector<double>();
    finish_solve(system, std::move(solution), settings, result);
    return result;
  }

  internal::DiscreteSystem *
  LDGSolver::discrete_system()
  {
    return state->system.get();
  }

  Result
  LDGSolver::solve_adaptively(const Settings &settings)
  {
    const Problem problem = state->problem;
    LDGSystem    &system  = *state->system;
    for (unsigned int step = 0;; ++step)
      {
        Result                    result   = system.iterate(settings, state->x);
        const std::vector<double> errors   = system.matrix->estimate_errors(state->x);
        const double              estimate = std::sqrt(parallel::sum(
          std::accumulate(errors.begin(), errors.end(), 0.), system.forest->communicator()));
        const bool                reached  = estimate <= options.error_tolerance;
        result.notes.push_back("After " + std::to_string(step) +
                               " adaptive refinements the estimated L2 error is " +
                               format_number(estimate, 3) + ".");
        if (reached || !result.convergence.converged)
          return result;

        const std::vector<bool> flags =
          flag_largest_errors(*system.matrix->fine.parts, errors, options.error_tolerance);
        std::optional<Forest> finer;
        if (step < options.adaptive_steps)
          {
            require_room(
              *system.forest, flags, bytes_per_cell(problem, settings), "LDG/Error tolerance");
            finer = system.forest->refined(flags);
          }
        if (!finer || finer->n_global_cells() == system.forest->n_global_cells())
          {
            result.convergence.converged = false;
            result.notes.emplace_back(
              finer ? "LDG/Error tolerance is not reached: cells cannot be halved further."
                    : "LDG/Error tolerance is not reached; raise LDG/Adaptive steps.");
            return result;
          }
        system.forest = std::make_shared<Forest>(balanced(std::move(*finer), problem));
        set_up(problem, settings);
        set_right_hand_side(problem, Load(state->load));
      }
  }
} // namespace lobatto
