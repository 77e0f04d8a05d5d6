// The order of the merges: a balanced binary tree over the cells, by recursive bisection with short
// cuts. Its first splits share the cells among the ranks, and then among the threads of each.
#pragma once

#include <lobatto/problem/coarse_mesh.h>

#include <mpi.h>

namespace lobatto::internal::hps
{
  struct Tree
  {
    /// Collective. Each rank bisects its own cells, and then all hold the whole tree.
    /// @param use_graph Try METIS beside straight cuts, which cannot be beaten on a plain grid.
    Tree(const CoarseMesh                &mesh,
         const std::vector<unsigned int> &degrees,
         MPI_Comm                         communicator,
         unsigned int                     threads,
         bool                             use_graph);

    struct Node
    {
      /// A range of `order`.
      unsigned int begin = 0;
      unsigned int end   = 0;

      /// Two, or none for a node that merges a few cells. The root has one child: it takes what the
      /// last merge could not eliminate.
      std::vector<unsigned int> children;

      unsigned int rank = 0;

      /// Whether the second child has threads of its own.
      bool forks = false;
    };

    /// The lowest node that holds the cells at both places of `order`.
    unsigned int
    lowest_with(unsigned int first, unsigned int last) const;

    /// Children come before their parent.
    std::vector<Node> nodes;

    std::vector<unsigned int> order;
  };
} // namespace lobatto::internal::hps
