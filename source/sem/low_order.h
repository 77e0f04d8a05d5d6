// Low-order operators on the grid of the nodes, as weights of edges and nodes:
//
//   uᵀ B u = Σ weight(p, q) (u_p - u_q)² + Σ weight(p) u_p².
//
// Finite differences take the gradient at each corner of a grid cell from the edges that meet
// there, and G from the node itself. On a tensor grid that is the paper's a (H⊗B + B⊗H) + b H⊗H; on
// a skewed or curved cell it keeps the mixed derivatives, so the bound does not suffer. Multilinear
// elements have a consistent mass, and the mean of G and M on each grid cell. Both take the
// magnitudes of reaction and Robin terms, and so are never indefinite.
//
// A derivative at one node reads its whole line, so where the diffusion jumps within a cell the
// stiff side holds all of it. Such a cell gets its largest diffusion throughout.
#pragma once

#include <lobatto/solvers/sparse_solver.h>

#include "operator.h"

namespace lobatto::internal::sem
{
  enum class LowOrder
  {
    gap_differences,
    lobatto_differences,
    multilinear
  };

  /// The weights of one batch. A step (i, j, k) between nodes has the code i + 3 j + 9 k.
  class Stencil
  {
  public:
    static constexpr int                n_codes    = 14;
    static constexpr std::array<int, 3> axis_codes = {1, 3, 9};

    Stencil(const Operator &given, LowOrder given_kind, bool with_mixed_derivatives);

    void
    compute(std::size_t batch_index);

    /// How the index of a node in its cell changes with a step.
    int
    shift(int code) const;

    /// For each node and lane: its own weight under code 0, and under a positive code that of the
    /// edge which starts there. An array that would be all zeros may be empty.
    std::array<Array, n_codes> weights;

  private:
    using Lanes  = std::array<double, lanes>;
    using Tensor = std::array<Lanes, 6>;

    void
    tabulate();

    void
    level_jumps();

    Tensor
    tensor(std::size_t q) const;

    Lanes
    reaction(std::size_t q) const;

    void
    add(std::size_t q, int code, double factor, const Lanes &values);

    void
    add_differences(std::size_t q);

    void
    add_element(std::size_t q);

    /// A node of the 1D rule, with one entry for its left and one for its right. All are divided by
    /// its quadrature weight, which G and M hold.
    struct Place
    {
      std::array<double, 2> stiffness = {};
      std::array<double, 2> slope     = {};
      double                width     = 1;
    };

    const Operator    &high_order;
    LowOrder           kind;
    bool               keeps_mixed;
    const Batch       *batch = nullptr;
    Metric             metric;
    bool               is_skewed = false;
    std::vector<Place> places;

    /// For each node and lane, a factor of G; empty unless the diffusion jumps within a cell.
    Array boosts;
  };

  /// Fixed nodes have rows of the identity. Collective.
  SymmetricMatrix
  assemble_low_order(const Operator &high_order, LowOrder kind);
} // namespace lobatto::internal::sem
