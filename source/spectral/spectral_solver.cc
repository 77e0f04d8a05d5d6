#include <lobatto/base/errors.h>
#include <lobatto/base/memory.h>
#include <lobatto/base/parallel.h>
#include <lobatto/base/text.h>
#include <lobatto/physics/solution_field.h>
#include <lobatto/problem/parameter_list.h>
#include <lobatto/solvers/null_space.h>
#include <lobatto/spectral/spectral_solver.h>

#include <algorithm>
#include <bit>
#include <utility>

#include "constant_operator.h"
#include "sampled_data.h"
#include "series_residuals.h"
#include "series_solution.h"
#include "shape_solver.h"

namespace lobatto
{
  using namespace spectral;
  using namespace spectral::internal;

  namespace
  {
    using Degrees = std::vector<unsigned int>;

    bool
    is_automatic(const SpectralOptions &options, const Settings &settings)
    {
      return options.degrees.empty() && !settings.degree;
    }

    unsigned int
    highest_degree(const SpectralOptions &options, const unsigned int dimension)
    {
      return options.max_degree.value_or(dimension == 3 ? 192 : 2048);
    }

    Degrees
    first_degrees(const SpectralOptions &options,
                  const Settings        &settings,
                  const unsigned int     dimension)
    {
      if (!options.degrees.empty())
        return options.degrees;
      return {settings.degree.value_or(
        std::min(dimension == 3 ? 24U : 32U, highest_degree(options, dimension)))};
    }

    /// The degree of a first look at the data, for an automatic one. That takes a few milliseconds.
    unsigned int
    survey_degree(const unsigned int dimension)
    {
      return dimension == 1 ? 2046 : dimension == 2 ? 382 : 78;
    }

    /// 32, 48, 64, 96, ...
    unsigned int
    next_degree(const unsigned int degree)
    {
      const unsigned int power = std::bit_floor(degree);
      return degree < power + power / 2 ? power + power / 2 : 2 * power;
    }

    std::string
    direction_name(const Space &space, const unsigned int direction)
    {
      if (space.shape() == Shape::box)
        return std::string(1, "xyz"[direction]);
      constexpr std::array names = {"", "z", "r", "the polar angle", "the azimuth"};
      return names.at(static_cast<std::size_t>(space.axes()[space.axis_of(direction)].kind));
    }

    double
    bytes_needed(const Space &space, const SpectralOptions &options, const double ranks)
    {
      const Extents n        = space.extents();
      const double  unknowns = 1. * n[0] * n[1] * n[2];

      // The source, the solution, and the work of a transform or of the threads; then the plans.
      double numbers = 4.5 * unknowns + 1500. * static_cast<double>(n[0] + n[1] + n[2]);
      if (space.shape() != Shape::box)
        numbers += 30. * n[0] * n[0] + 15. * n[1] * n[1];
      else if (space.dimension() == 2 && options.solver != Algorithm::adi)
        numbers += 2 * std::pow(std::min(n[0], n[1]), 2);
      return 8 * numbers * ranks;
    }
  } // namespace

  struct SpectralSolver::State
  {
    double
    tolerance() const
    {
      return std::max(poisson_options.tolerance, noise);
    }

    Space
    space() const
    {
      return {problem.dimension, problem.domain, degrees};
    }

    void
    set_up()
    {
      poisson.reset();
      parallel::collectively(communicator(), [&] {
        poisson.emplace(space(), constant_operator(problem, space()), poisson_options);
      });
    }

    MPI_Comm
    communicator() const
    {
      return poisson_options.workers.communicator;
    }

    void
    expand_data();

    /// What the sampling of the data along an axis changes, relative to the solution.
    double
    sampling_error(const Decay &decay, unsigned int axis) const;

    /// The directions below a degree in which the coefficients have not decayed. Since a poor one
    /// spoils the others, only the worst count.
    std::vector<unsigned int>
    unresolved(const Decay &decay,
               unsigned int limit = std::numeric_limits<unsigned int>::max()) const;

    /// False if every direction is resolved or at the limit.
    bool
    raise_degrees(const Decay &decay, unsigned int limit);

    /// Empty if the solution is resolved. Notes the first one that is due to the data.
    std::string
    warning(const Decay &decay);

    Problem problem;
    Load    load;
    Degrees degrees;

    Options                poisson_options;
    std::optional<Poisson> poisson;

    /// On the space of the solution, and on the finer one of the first look.
    std::optional<SampledData> sampled;
    std::optional<SampledData> survey;

    /// This is for the first time step whose data was not resolved. Unlike a poor last term, that
    /// error does not fade in later steps.
    std::string earlier_warning;
  };

  void
  SpectralSolver::State::expand_data()
  {
    sampled.reset();
    Tensor &source = sampled.emplace(space(), problem, load.time, poisson_options).data.source;
    for (const auto &[weight, solution] : load.history)
      {
        const auto *series = dynamic_cast<const SeriesSolution *>(solution.get());
        if (series == nullptr)
          throw std::invalid_argument("the history holds a solution of another method");
        resize(source, space().extents());
        source.add(weight, *series->coefficients);
      }
  }

  double
  SpectralSolver::State::sampling_error(const Decay &decay, const unsigned int axis) const
  {
    if (sampled->aliased && axis == 2)
      return 1;
    const double error =
      std::max(sampled->own_error(axis), survey ? survey->error_on(space(), axis) : 0);
    return error > 0 ? error / std::max(error, decay.largest()) : 0;
  }

  std::vector<unsigned int>
  SpectralSolver::State::unresolved(const Decay &decay, const unsigned int limit) const
  {
    std::vector<double> tails(degrees.size());
    for (unsigned int d = 0; d < tails.size(); ++d)
      if (const unsigned int axis = space().axis_of(d); degrees[d] < limit)
        tails[d] = std::max(decay.tail(axis), sampling_error(decay, axis));
    // Ranks on different processors may round differently, and must still agree.
    parallel::max(tails, communicator());
    std::vector<unsigned int> directions;
    for (unsigned int d = 0; d < tails.size(); ++d)
      if (tails[d] > std::max(tolerance(), std::ranges::max(tails) / 4))
        directions.push_back(d);
    return directions;
  }

  bool
  SpectralSolver::State::raise_degrees(const Decay &decay, const unsigned int limit)
  {
    const std::vector<unsigned int> directions = unresolved(decay, limit);
    for (const unsigned int d : directions)
      degrees[d] = std::min(next_degree(degrees[d]), limit);
    return !directions.empty();
  }

  std::string
  SpectralSolver::State::warning(const Decay &decay)
  {
    std::vector<std::string> names;
    std::array<double, 3>    causes = {0, 0, sampled->aliased ? 1. : 0.};
    auto &[tail, sampling, aliased] = causes;
    for (const unsigned int d : unresolved(decay))
      {
        names.push_back(direction_name(space(), d) + " at degree " + std::to_string(degrees[d]));
        tail     = std::max(tail, decay.tail(space().axis_of(d)));
        sampling = std::max(sampling, sampling_error(decay, space().axis_of(d)));
      }
    if (names.empty())
      return earlier_warning;
    parallel::max(causes, communicator());
    const std::string where = " not resolved in " + join(names, " and ") + ": ";
    if (aliased == 0 && tail >= sampling)
      return "the solution is" + where + "its last coefficients are " + format_number(tail, 2) +
             " of the largest, which is above Solver/Tolerance";
    const std::string cause = aliased > 0 ? "it has Fourier modes beyond that degree"
                                          : "sampling it may change the solution by " +
                                              format_number(sampling, 1) + " of its size";
    if (earlier_warning.empty())
      earlier_warning = "the data at t = " + format_number(load.time) + " was" + where + cause;
    return "the data is" + where + cause;
  }

  SpectralSolver::SpectralSolver(SpectralOptions given)
    : options(std::move(given))
  {
  }

  SpectralSolver::~SpectralSolver() = default;

  void
  SpectralSolver::declare_parameters(ParameterList &parameters)
  {
    parameters.add_parameter(
      "Spectral/Solver",
      options.solver,
      "ADI with Zolotarev's shifts, which stops at Solver/Tolerance, or fast "
      "diagonalisation. auto takes the faster.",
      {"auto", "adi", "diagonalization"});
    parameters.add_parameter(
      "Spectral/Degrees",
      options.degrees,
      "One degree a direction, in place of Degree: x, y, z on a box; r and the "
      "azimuth on a disk, with z or the polar angle between them on a cylinder or ball.",
      2,
      65535);
    parameters.add_parameter(
      "Spectral/Max degree",
      options.max_degree,
      "Where Degree = auto stops rising. auto is 2048, or 192 in three dimensions.",
      4,
      65535);
    parameters.add_parameter(
      "Spectral/Threads",
      options.threads,
      "Threads on each rank. auto is one on each processor that a lone rank may "
      "use, and one a rank under mpirun.",
      1,
      1024);
  }

  void
  SpectralSolver::check(const Problem &problem, const Settings &settings) const
  {
    if (!options.degrees.empty() && options.degrees.size() != problem.dimension)
      throw InputError("Spectral/Degrees",
                       "expected " + std::to_string(problem.dimension) +
                         " degrees, one a direction");
    const Space space(
      problem.dimension, problem.domain, first_degrees(options, settings, problem.dimension));
    constant_operator(problem, space);
    if (settings.measure_convergence)
      throw InputError("Solver/Measure convergence",
                       "the spectral method is direct, and has no convergence to measure");
    require_memory(bytes_needed(space, options, 1),
                   options.degrees.empty() ? "Degree" : "Spectral/Degrees");
  }

  double
  SpectralSolver::memory_needed(const Problem &problem, const Settings &settings) const
  {
    // Each rank holds everything. An automatic degree is checked again whenever it rises.
    int started = 0;
    MPI_Initialized(&started);
    return bytes_needed(
      {problem.dimension, problem.domain, first_degrees(options, settings, problem.dimension)},
      options,
      started != 0 ? parallel::size(MPI_COMM_WORLD) : 1);
  }

  void
  SpectralSolver::make_mesh(const Problem &problem, const Settings &settings, MPI_Comm communicator)
  {
    state          = std::make_unique<State>();
    state->degrees = first_degrees(options, settings, problem.dimension);
    state->degrees.resize(problem.dimension, state->degrees.front());
    state->poisson_options = {.algorithm = options.solver,
                              .reused    = false,
                              .workers   = {options.threads.value_or(0), communicator}};
  }

  void
  SpectralSolver::set_up(const Problem &problem, const Settings &settings)
  {
    state->problem                   = problem;
    state->poisson_options.tolerance = settings.tolerance;
    state->set_up();
  }

  void
  SpectralSolver::set_right_hand_side(const Problem &problem, const Load &load)
  {
    State &s = *state;
    // Every rank samples the whole domain.
    lobatto::internal::fetch_fields(problem, lobatto::internal::CoarseMeshMaps(*problem.mesh));
    s.problem = problem;
    s.load    = load;
    // Time stepping repays a dearer set-up.
    if (!load.history.empty() && !std::exchange(s.poisson_options.reused, true) &&
        options.solver == Algorithm::automatic && s.poisson->algorithm() == Algorithm::adi)
      s.set_up();
    s.survey.reset();
    if (load.history.empty())
      s.earlier_warning.clear();
    s.expand_data();

    const Space space = s.space();
    if (is_singular(constant_operator(problem, space), space))
      {
        const unsigned int degree =
          std::min(std::ranges::max(s.degrees), problem.dimension == 3 ? 24U : 256U);
        const std::array degrees = {
          degree, problem.dimension > 1 ? degree : 0, problem.dimension > 2 ? degree : 0};
        const SeriesSolution cells(space, Tensor({1, 1, 1}), {degrees, degrees}, s.communicator());
        FloatingCells{1, std::vector<unsigned int>(cells.n_cells(), 0)}.require_compatible_data(
          problem, cells, load.time);
      }
  }

  Result
  SpectralSolver::solve(const Settings &settings)
  {
    State &s = *state;
    if (std::exchange(s.poisson_options.tolerance, settings.tolerance) != settings.tolerance)
      s.set_up();
    const unsigned int limit = std::min(highest_degree(options, s.problem.dimension),
                                        Space::max_degree(s.problem.domain.shape));

    if (const unsigned int dimension = s.problem.dimension;
        is_automatic(options, settings) && s.load.history.empty() && !s.survey)
      {
        const Space finer(dimension, s.problem.domain, {survey_degree(dimension)});
        s.survey.emplace(finer, s.problem, s.load.time, s.poisson_options).data = {};
      }

    Tensor u = s.poisson->solve(s.sampled->data);
    Decay  decay(s.space(), u);
    while (is_automatic(options, settings) && s.raise_degrees(decay, limit))
      {
        u = {};
        parallel::collectively(s.communicator(), [&] {
          require_memory(bytes_needed(s.space(), options, 1), "Spectral/Max degree");
        });
        s.set_up();
        s.expand_data();
        u     = s.poisson->solve(s.sampled->data);
        decay = Decay(s.space(), u);
      }

    Result result{.convergence = {.converged = true, .iterations = s.poisson->iterations()},
                  .degree      = std::ranges::max(s.degrees),
                  .cells       = 1,
                  .dofs        = u.size()};
    if (const std::string warning = s.warning(decay); !warning.empty())
      result.notes.push_back(
        "Warning: " + warning + "; raise " +
        (is_automatic(options, settings) ? "Spectral/Max degree." : "the degree."));
    const Operator op = constant_operator(s.problem, s.space());
    if (is_singular(op, s.space()))
      result.notes.emplace_back(lobatto::internal::zero_mean_note);

    const SeriesSolution::Detail detail =
      SeriesSolution::detail_of(s.space(), decay, s.communicator());
    resize(u, decay.significant());
    const auto solution =
      std::make_shared<SeriesSolution>(s.space(), std::move(u), detail, s.communicator());
    solution->residuals =
      series_residuals(s.space(), op, s.sampled->data.source, *solution->coefficients);
    result.solution = solution;
    return result;
  }
} // namespace lobatto
