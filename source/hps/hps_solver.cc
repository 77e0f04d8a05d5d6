#include <lobatto/base/errors.h>
#include <lobatto/physics/solution_field.h>
#include <lobatto/problem/formula.h>
#include <lobatto/problem/parameter_list.h>

#include "adaptivity.h"
#include "hps_system.h"
#include "interval_solution.h"
#include "planning.h"
#include "tensor_solution.h"

namespace lobatto
{
  using namespace internal::hps;

  namespace
  {
    constexpr unsigned int max_interval_degree = 2000;

    void
    check_interval(const Problem &problem, const unsigned int degree, const HpsOptions &options)
    {
      if (degree < 1 || degree > max_interval_degree)
        throw InputError("Degree",
                         "in one dimension the hps method takes degrees from 1 to " +
                           std::to_string(max_interval_degree));
      if (options.cell_degree || options.least_degree || options.adaptive_tolerance)
        throw InputError(
          "HPS", "in one dimension all cells have the same Degree, and there is no adaptivity");
      if (problem.mesh)
        Intervals(*problem.mesh, {}, 1, MPI_COMM_SELF);
    }

    /// The tables of the basis are dense, and each cell has a band of bounded width.
    double
    interval_memory(const Problem &problem, const double size)
    {
      return 90 * size * size + std::ldexp(static_cast<double>(problem.mesh->cells.size()),
                                           static_cast<int>(problem.domain.refinements)) *
                                  (40 * size * std::min(size + 10, 60.) + 1000);
    }
  } // namespace

  HpsSolver::HpsSolver(HpsOptions given)
    : options(std::move(given))
  {
  }

  HpsSolver::~HpsSolver() = default;

  void
  HpsSolver::declare_parameters(ParameterList &parameters)
  {
    parameters.add(
      {"HPS/Cell degree",
       "",
       "a formula of x and y",
       "The degree of each cell, rounded from the value at its centre. It wins over Degree.",
       [this](const ParameterValue &value) {
         options.cell_degree = Field(Formula(value.text, {value.constants, 2, false}, value.key));
         options.cell_degree->key = value.key;
       }});
    parameters.add_parameter(
      "HPS/Least degree",
      options.least_degree,
      "The degree of the smallest cell; degrees rise linearly with size, to Degree on the "
      "largest. With auto, all cells have Degree.",
      1,
      max_degree);
    parameters.add(
      {"HPS/Adaptive tolerance",
       "",
       "a number from 1e-14 to 1",
       "If set, the mesh and the degrees adapt until the estimated relative L2 error is below it.",
       [this](const ParameterValue &value) {
         options.adaptive_tolerance = value.number(1e-14, 1);
       }});
    parameters.add_parameter(
      "HPS/Max adaptive degree",
      options.max_adaptive_degree,
      "At this degree, adaptivity splits a cell instead of raising its degree.",
      ErrorEstimate::least_degree,
      max_degree);
    parameters.add_parameter("HPS/Low memory",
                             options.low_memory,
                             "Keep no leaf operators, and factor the leaves again in each solve.");
    parameters.add_parameter(
      "HPS/Threads",
      options.threads,
      "The threads of each rank; auto takes all cores in a serial run, and one under MPI.",
      1,
      32);
  }

  void
  HpsSolver::check(const Problem &problem, const Settings &settings) const
  {
    if (problem.dimension > 2)
      throw InputError("Dimension", "the hps method is for one and two dimensions");
    if (settings.measure_convergence)
      throw InputError("Solver/Measure convergence",
                       "the hps method is direct, and has no iteration to measure");
    const unsigned int degree = settings.degree.value_or(default_degree);
    if (problem.dimension == 1)
      return check_interval(problem, degree, options);
    if (degree < 1 || degree > max_degree)
      throw InputError("Degree",
                       "the hps method takes degrees from 1 to " + std::to_string(max_degree));
  }

  double
  HpsSolver::memory_needed(const Problem &problem, const Settings &settings) const
  {
    if (problem.dimension == 1)
      return interval_memory(problem, settings.degree.value_or(default_degree) + 1);
    return estimate_memory(problem,
                           *problem.mesh,
                           choose_degrees(*problem.mesh, options, settings),
                           std::pow(4., problem.domain.refinements),
                           options.low_memory);
  }

  void
  HpsSolver::make_mesh(const Problem &problem, const Settings &settings, MPI_Comm communicator)
  {
    system.reset();
    system = problem.dimension == 1 ? make_interval_system(problem, settings, communicator)
                                    : make_planar_system(problem, settings, options, communicator);
  }

  void
  HpsSolver::set_up(const Problem &problem, const Settings &settings)
  {
    system->update_operator(problem, settings);
  }

  void
  HpsSolver::set_right_hand_side(const Problem &problem, const Load &load)
  {
    system->set_right_hand_side(problem, load);
  }

  Result
  HpsSolver::solve(const Settings &settings)
  {
    return system->solve(settings);
  }

  internal::DiscreteSystem *
  HpsSolver::discrete_system()
  {
    return system.get();
  }

  Field
  HpsSolver::as_field(std::shared_ptr<const Solution>
                        solution, // NOLINT(performance-unnecessary-value-param): released
                      const std::optional<unsigned int> derivative)
  {
    if (dynamic_cast<const TensorSolution *>(solution.get()) == nullptr || derivative > 1U)
      throw std::invalid_argument(
        "as_field() takes a 2D solution of the hps method, and a derivative along 0 or 1");
    const Field field = internal::as_local_field(*solution);
    return derivative ? field.derivative(*derivative) : field;
  }
} // namespace lobatto
