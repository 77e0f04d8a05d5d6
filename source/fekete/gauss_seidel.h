// Point Gauss-Seidel on a NodalSystem, cell by cell: vertices, edges, and then the interior.
//
// Relaxing each rank's nodes at the same time can diverge at high degree. So the nodes that share a
// cell with another rank's are left to the end, when ranks take turns by a colouring of their
// neighbourhood. That is true Gauss-Seidel in another order, and converges on any partition.
#pragma once

#include "nodal_system.h"

namespace lobatto::internal::fekete
{
  class GaussSeidel
  {
  public:
    /// Collective; throws IndefiniteOperator at a diagonal entry that is not positive.
    explicit GaussSeidel(const NodalSystem &given);

    enum class Direction
    {
      forward,
      backward ///< The adjoint of the forward sweep.
    };

    /// Collective.
    void
    sweep(std::span<double> x, std::span<const double> rhs, Direction direction) const;

  private:
    /// A cell's share in a Block: the block's nodes there are `first`, `first + step`, and so on.
    struct Share
    {
      unsigned int cell  = 0;
      unsigned int first = 0;
      int          step  = 1;
    };

    /// The nodes of one vertex, edge or interior, which are consecutive in a vector.
    struct Block
    {
      std::size_t        start = 0;
      unsigned int       size  = 0;
      std::vector<Share> shares;
    };

    void
    find_blocks();

    void
    find_colour();

    void
    relax(const std::vector<Block> &blocks,
          std::span<double>         x,
          std::span<const double>   rhs,
          Direction                 direction) const;

    void
    relax_interface(std::span<double> x, std::span<const double> rhs, Direction direction) const;

    const NodalSystem &system;
    std::vector<Block> inner_blocks;
    std::vector<Block> interface_blocks;

    /// The owned cells with a node of another rank.
    std::vector<unsigned int> shared_cells;

    unsigned int colour    = 0;
    unsigned int n_colours = 0;

    mutable std::vector<double> interface_rhs;
  };
} // namespace lobatto::internal::fekete
