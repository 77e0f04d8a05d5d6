// Cycles, and the iterations made of them. All members are collective.
#pragma once

#include "hierarchy.h"
#include "smoother.h"

namespace lobatto::internal::semistructured
{
  class Multigrid
  {
  public:
    /// Reads the smoother and the number of grids from `options`. Throws IndefiniteOperator.
    Multigrid(Hierarchy &given, const SemistructuredOptions &options);

    /// Nested iteration with one cycle a level, given the Dirichlet values of each. Overwrites u.
    void
    full_multigrid(const lfa::Cycle      &cycle,
                   std::vector<Skeleton> &fixed_values,
                   double                *u,
                   const double          *f);

    /// An iteration so far, with norms relative to `first_norm`.
    struct Progress
    {
      Convergence convergence;
      double      first_norm = 0;
    };

    /// The norm of the residual, or of u when convergence is measured.
    double
    norm(const Settings &settings, double *u, const double *f);

    /// An iteration gives up once that many cycles have not divided the norm by the gain.
    struct Patience
    {
      unsigned int cycles = 0;
      double       gain   = 1;
    };

    /// Repeats the cycle.
    void
    iterate(const lfa::Cycle &cycle,
            const Settings   &settings,
            Patience          limit,
            Vector           &u,
            const Vector     &f,
            Progress         &progress);

    /// For a symmetric cycle. Throws IndefiniteOperator.
    void
    conjugate_gradients(const lfa::Cycle &cycle,
                        Settings          settings,
                        Vector           &u,
                        const Vector     &f,
                        Progress         &progress);

  private:
    enum class Start
    {
      given,
      zero,      ///< Whatever u holds.
      restricted ///< Given, and its residual is on the next level already.
    };

    void
    run_cycle(const lfa::Cycle &cycle, std::size_t level, Start start, double *u, const double *f);

    /// The cycles on a level that correct the one above.
    void
    correct(lfa::Cycle cycle, std::size_t level);

    Hierarchy  &hierarchy;
    std::size_t top;

    /// The level that is solved to convergence.
    std::size_t bottom;

    Frame coarsest;

    /// From level 1 up.
    std::vector<std::unique_ptr<Smoother>> smoothers;

    /// For the levels below the top.
    std::vector<Vector> solutions;
    std::vector<Vector> loads;
  };
} // namespace lobatto::internal::semistructured
