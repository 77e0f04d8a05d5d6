// The finite difference operator on this rank's slab of a tensor grid, and its coarser versions.
//
// Lobatto nodes crowd at the ends of cells, so the grid is anisotropic in places, and a point
// smoother only damps waves along the direction of the finest spacing. Each coarsening therefore
// removes only the lines whose spacing is near the finest. That evens the grid out, whether it is
// uneven through the nodes or through the cells. Lines where the diffusion jumps stay.
#pragma once

#include "low_order.h"

namespace lobatto::internal::sem
{
  /// Linear interpolation along one axis from the lines that stay, the first and last among them.
  struct Transfer
  {
    /// A line of the finer grid takes `share` of a coarse line, and the rest from the next one.
    struct Parent
    {
      unsigned int line  = 0;
      double       share = 1;
    };

    /// A coarse line collects from the fine lines before, at and after its own.
    struct Children
    {
      unsigned int          line    = 0;
      std::array<double, 3> weights = {0, 1, 0};
    };

    Transfer() = default;
    Transfer(const std::vector<double> &lines, const std::vector<bool> &removed);

    std::vector<Parent>   parents;
    std::vector<Children> children;
  };

  using Transfers = std::array<Transfer, 3>;

  /// Ranks share the third axis; a 2D grid has a single line along the second. The last plane of a
  /// rank is the first of the next, and each holds the part of the weights that its cells give.
  struct GridOperator
  {
    /// Empty unless the space is a tensor grid on which each side is fixed wholly or not at all,
    /// and the lines can be stretched so that the diffusion is nearly isotropic. Mixed derivatives
    /// are left out. Collective.
    static std::optional<GridOperator>
    create(const Operator &high_order, LowOrder kind);

    /// The lines to keep; nothing if none can go. Collective.
    std::optional<Transfers>
    choose_coarsening() const;

    void
    coarsen(const Transfers &transfers);

    /// On the owned nodes, with fixed ones uncoupled; made definite if it is not.
    /// Collective.
    SymmetricMatrix
    matrix() const;

    bool
    is_fixed(const unsigned int axis, const std::size_t line) const
    {
      return (line == 0 && fixed_sides[axis][0]) ||
             (line + 1 == lines[axis].size() && fixed_sides[axis][1]);
    }

    std::size_t
    stride(const unsigned int axis) const
    {
      return (axis > 0 ? lines[0].size() : 1) * (axis > 1 ? lines[1].size() : 1);
    }

    std::size_t
    n_owned_planes() const;

    MPI_Comm                           communicator = MPI_COMM_WORLD;
    std::array<std::vector<double>, 3> lines;
    std::array<std::array<bool, 2>, 3> fixed_sides = {};

    /// For each node the weight of the edge to the next along each axis; empty for a missing axis.
    std::array<Array, 3> edges;

    /// The weights of the nodes.
    Array masses;
  };
} // namespace lobatto::internal::sem
