#include <lobatto/base/errors.h>
#include <lobatto/base/memory.h>
#include <lobatto/base/parallel.h>
#include <lobatto/base/stopwatch.h>
#include <lobatto/problem/solver.h>

namespace lobatto
{
  namespace
  {
    /// The end of a refusal for memory, which names the highest degree that would fit.
    /// @param share The share of the ranks that are on this machine.
    std::string
    suggest_degree(const Solver  &solver,
                   const Problem &problem,
                   Settings       settings,
                   const double   share)
    {
      // No method has a higher default, but for those that choose their degree from the data.
      constexpr unsigned int highest_default = 16;
      const double           available       = available_memory();
      const auto             fits            = [&](const unsigned int degree) {
        settings.degree = degree;
        try
          {
            solver.check_all(problem, settings);
            return share * solver.memory_needed(problem, settings) <= available;
          }
        catch (const InputError &)
          {
            return false;
          }
      };
      for (unsigned int degree = settings.degree.value_or(highest_default); degree > 0; --degree)
        if (fits(degree))
          return "; Degree = " + std::to_string(degree) + " would fit";
      return "; no degree would fit, so use fewer cells";
    }
  } // namespace

  double
  Convergence::factor() const
  {
    if (iterations == 0 || residuals.empty())
      return 0;
    return std::pow(residuals.back() / residuals.front(), 1. / iterations);
  }

  void
  Solver::declare_parameters(ParameterList & /*parameters*/)
  {
  }

  void
  Solver::check_all(const Problem &problem, const Settings &settings) const
  {
    if (problem.geometry.has_level_set() && !takes_level_sets())
      throw InputError(problem.geometry.domain_level_set ? "Geometry/Domain level set"
                                                         : "Geometry/Interface level set",
                       "this method needs a mesh that fits the shape");
    if (problem.n_components() > 1 && !takes_systems())
      throw InputError("Components", "this method solves for one component only");
    check(problem, settings);
  }

  void
  Solver::admit(const Problem &problem, const Settings &settings, MPI_Comm communicator) const
  {
    if (!problem.mesh)
      throw std::invalid_argument("the problem has no mesh; set it with make_mesh()");
    const double share = parallel::share_of_this_machine(communicator);
    parallel::collectively(communicator, [&] {
      check_all(problem, settings);
      try
        {
          require_memory(share * memory_needed(problem, settings),
                         problem.domain.refinements > 0 ? "Mesh/Refinements" : "Mesh");
        }
      catch (const InputError &error)
        {
          throw InputError(error.key(),
                           error.cause() + suggest_degree(*this, problem, settings, share));
        }
    });
  }

  Result
  Solver::run(const Problem &problem, const Settings &settings, MPI_Comm communicator)
  {
    admit(problem, settings, communicator);

    Stopwatch  watch;
    const auto lap = [&] {
      MPI_Barrier(communicator);
      return parallel::max(watch.lap(), communicator);
    };
    make_mesh(problem, settings, communicator);
    const double mesh_seconds = lap();
    set_up(problem, settings);
    set_right_hand_side(problem, {});
    const double setup_seconds = lap();
    Result       result        = solve(settings);
    result.seconds             = {mesh_seconds, setup_seconds, lap()};
    return result;
  }
} // namespace lobatto
