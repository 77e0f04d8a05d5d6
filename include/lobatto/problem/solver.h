// What a method is to the rest of Lobatto.
#pragma once

#include <lobatto/problem/problem.h>
#include <lobatto/problem/solution.h>

#include <cstdint>

namespace lobatto
{
  class ParameterList;

  /// The top-level key `Degree` and the `Solver` subsection.
  struct Settings
  {
    /// The method's own choice if empty.
    std::optional<unsigned int> degree;

    /// On the residual, relative to the first.
    double tolerance = 1e-10;

    unsigned int max_iterations = 1000;

    /// Solve with zero data from a seeded random start, until the error has fallen by `tolerance`.
    bool measure_convergence = false;
  };

  struct Convergence
  {
    bool         converged  = false;
    unsigned int iterations = 0;

    /// Relative to the first, which is 1: of the residual, or of the error when that is measured.
    std::vector<double> residuals;

    /// Lanczos estimates for the preconditioned operator, when conjugate gradients ran.
    std::optional<double> lambda_min;
    std::optional<double> lambda_max;

    /// The asymptotic reduction by one multigrid cycle, by Fourier analysis and as measured.
    std::optional<double> predicted_factor;
    std::optional<double> cycle_factor;

    /// The mean reduction an iteration, (last/first)^(1/N); zero without iterations.
    double
    factor() const;
  };

  struct Result
  {
    std::shared_ptr<const Solution> solution;
    Convergence                     convergence;

    unsigned int degree = 0;

    /// Over all ranks; `dofs` includes those that Dirichlet data fixes.
    std::uint64_t cells = 0;
    std::uint64_t dofs  = 0;

    /// What the user should know about this solve, a sentence each; the same on every rank.
    std::vector<std::string> notes;

    /// Filled by Solver::run(): wall-clock time on the slowest rank.
    struct Seconds
    {
      double mesh  = 0;
      double setup = 0;
      double solve = 0;
    } seconds;
  };

  /// What changes between solves with one operator, besides the problem's own data.
  struct Load
  {
    /// At which sources and boundary values are evaluated.
    double time = 0;

    struct Term
    {
      double                          weight = 0;
      std::shared_ptr<const Solution> solution;
    };

    /// Added to the source: earlier solutions of this very solver, as time stepping needs.
    std::vector<Term> history;
  };

  /// A method sets up once and solves many times:
  ///
  ///   check, make_mesh, set_up, then set_right_hand_side and solve as often as needed.
  ///
  /// The steps from make_mesh on are collective. When they refuse their input they throw the same
  /// InputError on every rank (see parallel::collectively()).
  class Solver
  {
  public:
    virtual ~Solver() = default;

    /// Binds the keys of the method's own subsection to its options.
    virtual void
    declare_parameters(ParameterList &parameters);

    /// Throws an InputError that says why if the method does not take the problem. Quick.
    virtual void
    check(const Problem &problem, const Settings &settings) const = 0;

    /// Whether the method knows of Problem::geometry.
    virtual bool
    takes_level_sets() const
    {
      return false;
    }

    /// Whether the method knows of Problem::further_components.
    virtual bool
    takes_systems() const
    {
      return false;
    }

    /// check(), after the refusal of level sets or systems by a method that does not take them.
    void
    check_all(const Problem &problem, const Settings &settings) const;

    /// An estimate in bytes, over all ranks, for a problem that check() has accepted.
    virtual double
    memory_needed(const Problem &problem, const Settings &settings) const = 0;

    /// Refines and distributes the problem's coarse mesh.
    virtual void
    make_mesh(const Problem &problem, const Settings &settings, MPI_Comm communicator) = 0;

    /// All work that depends on the operator alone: numbering, assembly, factorisation.
    virtual void
    set_up(const Problem &problem, const Settings &settings) = 0;

    /// Reads only the sources and boundary values of the problem; the rest must be as in set_up().
    virtual void
    set_right_hand_side(const Problem &problem, const Load &load) = 0;

    virtual Result
    solve(const Settings &settings) = 0;

    /// check_all(), and a refusal if the job does not fit in memory. Collective.
    void
    admit(const Problem &problem, const Settings &settings, MPI_Comm communicator) const;

    /// Every step once, from admit() on, with times.
    Result
    run(const Problem &problem, const Settings &settings, MPI_Comm communicator = MPI_COMM_WORLD);
  };
} // namespace lobatto
