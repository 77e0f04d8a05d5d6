#include <lobatto/base/errors.h>
#include <lobatto/base/memory.h>
#include <lobatto/base/parallel.h>
#include <lobatto/base/text.h>
#include <lobatto/problem/parameter_list.h>
#include <lobatto/solvers/null_space.h>
#include <lobatto/spectral/spectral_solver.h>

#include <algorithm>
#include <bit>
#include <utility>

#include "constant_operator.h"
#include "series_solution.h"

namespace lobatto
{
  using namespace spectral;
  using namespace spectral::internal;

  namespace
  {
    using Degrees = std::vector<unsigned int>;

    /// Coefficients below this fraction of the largest are rounding errors.
    constexpr double noise = 1e-14;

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
      // Lower still would save nothing, and could miss a narrow source.
      return {settings.degree.value_or(
        std::min(dimension == 3 ? 24U : 32U, highest_degree(options, dimension)))};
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

    /// A Fourier mode beyond the grid passes for a lower one, and leaves no trace in the last
    /// coefficients. It shows between the points of the grid.
    bool
    is_aliased(const Space       &space,
               const Field       &field,
               const Tensor      &series,
               const unsigned int side,
               const double       time,
               const double       tolerance)
    {
      if (space.shape() == Shape::box || field.constant())
        return false;
      double mismatch = 0;
      double size     = 0;
      for (const Point &fractions : {Point(0.9537, 0.4271, 0.1379),
                                     Point(0.7213, 0.6143, 0.5851),
                                     Point(0.9929, 0.8317, 0.8093)})
        {
          Point coordinates;
          for (unsigned int d = 0; d < 3; ++d)
            {
              const bool on_side = side != interior && space.face_of(side) / 2 == d;
              coordinates[d]     = std::lerp(space.axes()[d].lower,
                                         space.axes()[d].upper,
                                         on_side ? space.face_of(side) % 2 : fractions[d]);
            }
          const Point  point = space.position(coordinates);
          const double value =
            field(point, side == interior ? Point() : space.normal(point, side), time);
          mismatch = std::max(mismatch, std::abs(value - space.evaluate(series, point)));
          size     = std::max(size, std::abs(value));
        }
      const Decay decay(space, series);
      return mismatch > std::max(100 * tolerance, 1e-9) * std::max(size, decay.largest()) &&
             mismatch > 100 * (decay.tail_sum(0) + decay.tail_sum(1) + decay.tail_sum(2));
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
      else if (space.dimension() > 1 && options.solver == Algorithm::diagonalization)
        numbers += 4 * std::pow(std::min(n[0], n[1]), 2);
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

    /// The directions below a degree in which the coefficients have not decayed. Since a poor one
    /// spoils the others, only the worst count.
    std::vector<unsigned int>
    unresolved(const Decay &decay,
               unsigned int limit = std::numeric_limits<unsigned int>::max()) const;

    /// False if every direction is resolved or at the limit.
    bool
    raise_degrees(const Decay &decay, unsigned int limit);

    std::string
    warning(const Decay &decay, const std::vector<unsigned int> &directions) const;

    Problem problem;
    Load    load;
    Degrees degrees;

    Options                poisson_options;
    std::optional<Poisson> poisson;

    Data data;
    bool aliased = false;
  };

  void
  SpectralSolver::State::expand_data()
  {
    const Space                          own        = space();
    const std::vector<BoundaryCondition> conditions = problem.conditions();
    data                                            = {};
    aliased                                         = false;
    const auto expand = [&](const Field &field, const unsigned int side) {
      Tensor series = own.expand(field, side, load.time, poisson_options.workers);
      parallel::collectively(communicator(), [&] {
        aliased = aliased || is_aliased(own, field, series, side, load.time, tolerance());
      });
      return series;
    };
    data.source = expand(problem.equations()[0].source, interior);
    for (unsigned int side = 0; side < own.n_sides(); ++side)
      data.sides[side] = expand(conditions[side].value, side);

    for (const auto &[weight, solution] : load.history)
      {
        const auto *series = dynamic_cast<const SeriesSolution *>(solution.get());
        if (series == nullptr)
          throw std::invalid_argument("the history holds a solution of another method");
        if (data.source.extents() != own.extents())
          data.source = data.source.resized(own.extents());
        data.source.add(weight, series->coefficients);
      }
  }

  std::vector<unsigned int>
  SpectralSolver::State::unresolved(const Decay &decay, const unsigned int limit) const
  {
    std::vector<double> tails(degrees.size());
    for (unsigned int d = 0; d < tails.size(); ++d)
      if (const unsigned int axis = space().axis_of(d); degrees[d] < limit)
        tails[d] = aliased && axis == 2 ? 1 : decay.tail(axis);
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
  SpectralSolver::State::warning(const Decay                     &decay,
                                 const std::vector<unsigned int> &directions) const
  {
    std::vector<std::string> names;
    double                   tail = 0;
    for (const unsigned int d : directions)
      {
        names.push_back(direction_name(space(), d) + " at degree " + std::to_string(degrees[d]));
        tail = std::max(tail, decay.tail(space().axis_of(d)));
      }
    return "Warning: the solution is not resolved in " + join(names, " and ") + ": " +
           (aliased ? "the data has Fourier modes beyond that degree"
                    : "its last coefficients are " + format_number(tail, 2) +
                        " of the largest, which is above Solver/Tolerance");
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
      throw InputError(
        "Solver/Measure convergence",
        "the spectral method is direct, and has no convergence to measure (ldg has)");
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
    State &s  = *state;
    s.problem = problem;
    s.load    = load;
    // Time stepping repays a dearer set-up.
    if (!load.history.empty() && !std::exchange(s.poisson_options.reused, true) &&
        options.solver == Algorithm::automatic && s.poisson->algorithm() == Algorithm::adi)
      s.set_up();
    s.expand_data();

    const Space space = s.space();
    if (is_singular(constant_operator(problem, space), space))
      {
        const unsigned int degree =
          std::min(std::ranges::max(s.degrees), problem.dimension == 3 ? 24U : 256U);
        const SeriesSolution cells(
          space,
          Tensor({1, 1, 1}),
          {degree, problem.dimension > 1 ? degree : 0, problem.dimension > 2 ? degree : 0},
          s.communicator());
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

    Tensor u = s.poisson->solve(s.data);
    Decay  decay(s.space(), u);
    while (is_automatic(options, settings) && s.raise_degrees(decay, limit))
      {
        u = {};
        parallel::collectively(s.communicator(), [&] {
          require_memory(bytes_needed(s.space(), options, 1), "Spectral/Max degree");
        });
        s.set_up();
        s.expand_data();
        u     = s.poisson->solve(s.data);
        decay = Decay(s.space(), u);
      }

    Result result{.convergence = {.converged = true, .iterations = s.poisson->iterations()},
                  .degree      = std::ranges::max(s.degrees),
                  .cells       = 1,
                  .dofs        = u.size()};
    if (const std::vector<unsigned int> directions = s.unresolved(decay); !directions.empty())
      result.notes.push_back(s.warning(decay, directions) + (is_automatic(options, settings)
                                                               ? "; raise Spectral/Max degree."
                                                               : "; raise the degree."));
    if (is_singular(constant_operator(s.problem, s.space()), s.space()))
      result.notes.emplace_back("The problem is singular; this is its solution of zero mean.");

    std::array<unsigned int, 3> visible{};
    for (unsigned int axis = 0; axis < 3; ++axis)
      visible[axis] =
        static_cast<unsigned int>(parallel::max(decay.degree(axis, 10 * noise), s.communicator()));
    if (const Extents kept = decay.significant(); kept != u.extents())
      u = u.resized(kept);
    result.solution =
      std::make_shared<SeriesSolution>(s.space(), std::move(u), visible, s.communicator());
    return result;
  }
} // namespace lobatto
