// The hierarchical Poincaré-Steklov scheme (Fortunato's thesis, section 3.3.3). A merge adds the
// Dirichlet-to-Neumann operators of its children, which says that the fluxes balance on what they
// share, and eliminates that. A solve passes loads up the tree and values down it.
#pragma once

#include <atomic>

#include "leaf.h"
#include "skeleton.h"

namespace lobatto::internal::hps
{
  /// The constructor and solve() are collective.
  class Hierarchy
  {
  public:
    /// With `low_memory`, each solve factors the leaves again.
    Hierarchy(const Space &cells, const Skeleton &unknowns, Operators equations, bool low_memory);

    enum class Dirichlet
    {
      given,
      zero
    };

    /// Turns loads into the solution. A function that Dirichlet data fixes has its value in place
    /// of a load.
    void
    solve(Coefficients &x, Dirichlet data = Dirichlet::given);

  private:
    /// From a place in the border of a leaf to one in the merge above it.
    struct Link
    {
      unsigned int from = 0;
      unsigned int to   = 0;
      double       sign = 1;
    };

    struct Cell
    {
      unsigned int      n_interior = 0;
      std::vector<Link> links;

      /// Places in the border, their columns of the Dirichlet-to-Neumann operator, and their data.
      std::vector<unsigned int> fixed;
      Matrix                    lift;
      std::vector<double>       data;

      /// For each unknown of the leaf.
      std::vector<double> values;
    };

    struct Merge
    {
      Factor factor;

      /// For each child, the places of its border.
      std::vector<std::vector<unsigned int>> places;

      std::vector<double> values;
    };

    struct SharedLeaf
    {
      std::once_flag            once;
      std::unique_ptr<Leaf>     leaf;
      std::atomic<unsigned int> users = 0;
    };

    struct Boundary;
    struct Worker;
    class FrontLayout;

    /// Valid until the worker asks for another.
    const Leaf &
    leaf_of(unsigned int cell, Worker &worker);

    Boundary
    factor_subtree(unsigned int node, Worker &worker);

    Boundary
    merge_cells(unsigned int node, Worker &worker);

    Boundary
    merge_children(unsigned int node, const std::vector<Boundary> &children, Worker &worker);

    Boundary
    eliminate(unsigned int                             node,
              const FrontLayout                       &layout,
              const std::function<void(const View &)> &add,
              Worker                                  &worker);

    void
    condense_cell(unsigned int index, const double *loads, Dirichlet data, Worker &worker);

    void
    recover_cell(unsigned int index, double *coefficients, Worker &worker);

    void
    pass_up(unsigned int node);

    void
    pass_down(unsigned int node);

    /// Visits the children on this rank, on two threads if the node forks; `forked` tells a new
    /// one.
    void
    for_children(unsigned int                                                node,
                 const std::function<void(unsigned int which, bool forked)> &visit) const;

    const Space    &space;
    const Skeleton &skeleton;
    Operators       operators;
    bool            keeps_leaves;
    bool            symmetric;
    unsigned int    rank;

    /// The highest node of this rank if it has any, and the rank of that node's parent.
    std::optional<unsigned int> top;
    std::optional<int>          parent_rank;

    std::atomic<unsigned int> n_factored = 0;

    std::vector<SharedLeaf> leaves;
    std::vector<Cell>       owned;
    std::vector<Merge>      merges;
  };
} // namespace lobatto::internal::hps
