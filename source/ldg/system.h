// The linear system of the finest level with its preconditioner. Vectors are in the order of the
// layout, and zero in its empty slots. All members are collective.
#pragma once

#include <lobatto/problem/solver.h>
#include <lobatto/solvers/conjugate_gradients.h>
#include <lobatto/solvers/null_space.h>

#include "ldg_solution.h"
#include "level.h"
#include "multigrid.h"

namespace lobatto::ldg::internal
{
  class System
  {
  public:
    System(std::shared_ptr<const Forest> forest,
           const Problem                &problem,
           unsigned int                  degree,
           const Options                &options);

    std::size_t
    size() const
    {
      return layout->size();
    }

    LinearSystem
    linear_system();

    /// Refuses data that a singular problem cannot take.
    simd::Vector<double>
    right_hand_side(const Problem &problem, const Load &load);

    /// The same on any number of ranks.
    void
    fill_with_random_numbers(std::span<double> x) const;

    /// With zero mean on each floating piece.
    std::shared_ptr<LDGSolution>
    solution(std::span<const double> x) const;

    /// For each part, an estimate of the squared L2 error in it.
    std::vector<double>
    estimate_errors(std::span<const double> x);

    /// Makes the coarse levels of this system, whose problem must be given again.
    Coarsener
    coarsener(const Problem &problem, const Options &options) const;

    FineMesh                      fine;
    std::shared_ptr<const Layout> layout;
    std::unique_ptr<Multigrid>    multigrid;

    /// By reflections; see reflected_order().
    std::array<std::vector<unsigned int>, 8> orders;

  private:
    class LoadAssembler;

    void
    find_null_space();

    /// An element's polynomial in the Legendre basis of its box.
    std::vector<double>
    legendre_coefficients(std::uint32_t element, std::span<const double> x) const;

    std::unique_ptr<Level<double>> outer;
    NullSpace                      null_space;
    FloatingCells                  floating;

    /// For each general element, M G and the links that it receives.
    std::vector<Matrix>                     fluxes;
    std::vector<std::vector<std::uint32_t>> received;
  };
} // namespace lobatto::ldg::internal
