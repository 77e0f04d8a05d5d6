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
    /// Adds what it sees of the operator to the summary, even if it throws IndefiniteOperator.
    System(std::shared_ptr<const Forest> forest,
           const Problem                &problem,
           unsigned int                  degree,
           const Options                &options,
           OperatorSummary              &summary);

    std::size_t
    size() const
    {
      return layout->size();
    }

    LinearSystem
    linear_system();

    /// The size of LDGSolution::values.
    std::size_t
    n_values() const
    {
      return (fine.parts->list.size() + generals.size()) * layout->cell_size;
    }

    /// These move the entries of tensor cells and general elements between a vector of the layout
    /// and one like LDGSolution::values. They leave all others zero, and do not communicate.
    simd::Vector<double>
    to_layout(std::span<const double> values) const;

    simd::Vector<double>
    from_layout(std::span<const double> x) const;

    /// The numbers do not depend on the number of ranks.
    void
    fill_with_random_numbers(std::span<double> x) const;

    /// The solution has zero mean on each floating piece.
    std::shared_ptr<LDGSolution>
    solution(std::span<const double> x) const;

    /// For each part, an estimate of the squared L2 error in it.
    std::vector<double>
    estimate_errors(std::span<const double> x);

    /// Makes the coarse levels of this system, whose problem must be given again.
    Coarsener
    coarsener(const Problem &problem, const Options &options) const;

    /// What the data and the fluxes need to know of a general element.
    struct General
    {
      /// M G.
      Matrix flux;

      std::vector<std::uint32_t> received;

      /// The links that it donates along, each with the trace of its constant function.
      std::vector<std::pair<std::uint32_t, std::vector<double>>> donated;

      /// Where its unknowns start in LDGSolution::values.
      std::size_t first_value = 0;
    };

    const General &
    general(const std::uint32_t element) const
    {
      LOBATTO_ASSERT(fine.mesh.elements[element].general);
      return generals[layout->places[element] - layout->slots.size()];
    }

    FineMesh                       fine;
    std::shared_ptr<const Layout>  layout;
    std::unique_ptr<Level<double>> outer;
    std::unique_ptr<Multigrid>     multigrid;
    NullSpace                      null_space;
    FloatingCells                  floating;

    /// By reflections; see reflected_order().
    std::array<std::vector<unsigned int>, 8> orders;

  private:
    void
    keep_general_elements(LevelAssembly &assembly);

    void
    find_null_space();

    /// Calls `copy(index into the values, index into the layout)` for each unknown.
    template <typename Copy>
    void
    for_each_unknown(const Copy &copy) const;

    /// An element's polynomial in the Legendre basis of its box.
    std::vector<double>
    legendre_coefficients(std::uint32_t element, std::span<const double> x) const;

    std::vector<General> generals;
  };
} // namespace lobatto::ldg::internal
