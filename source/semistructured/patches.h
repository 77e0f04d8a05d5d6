// The coarse triangles, or patches, of this rank, and how their lines meet. Each is turned so that
// its lines run parallel to its base. Where two patches meet at their flanks the lines continue,
// which links coarse edges into chains. Every other edge belongs to the frame, and is relaxed as a
// line itself. An edge that is the flank of one patch and the base of the other is relaxed both
// ways: the lines overlap there.
#pragma once

#include "blocks.h"
#include "lattice.h"
#include "smoother_choice.h"

namespace lobatto::internal::semistructured
{
  struct Edge
  {
    /// At places 0 and n. All edges of a chain point the same way.
    std::array<unsigned int, 2> vertices = {};

    /// By Dirichlet data.
    ComponentSet fixed = 0;

    /// Both are false if all components are fixed.
    bool crossed = false;
    bool framed  = false;

    /// Whether this rank has a patch at the edge, and whether it has the first.
    bool touched = false;
    bool owned   = false;
  };

  struct Patch
  {
    struct Side
    {
      /// An index into Patches::edges.
      unsigned int edge = 0;

      /// Whether the places of the side run against those of the edge.
      bool reversed = false;

      /// True in one patch at each edge.
      bool owned = false;
    };

    /// The mesh's cell, with vertex `turns` first.
    DistributedTriangles::Cell cell;
    unsigned int               turns = 0;

    SmootherChoice      choice;
    std::array<Side, 3> sides;
    std::array<bool, 3> owns_vertex = {};

    /// The flank whose edge comes first in the chain.
    unsigned int entry = 0;
  };

  class Patches
  {
  public:
    /// Every rank has the whole coarse mesh, so this does not communicate.
    Patches(std::shared_ptr<const DistributedTriangles> coarse,
            const std::vector<SmootherChoice>          &choices,
            const Terms                                &terms,
            MPI_Comm                                    mpi_communicator);

    /// Over all ranks, on a lattice with n intervals.
    std::uint64_t
    n_nodes(std::uint64_t n) const;

    std::shared_ptr<const DistributedTriangles> mesh;
    MPI_Comm                                    communicator;

    /// The number of components.
    unsigned int m;

    std::vector<Patch> own;

    /// The edges of this rank's patches, and all others of their chains.
    std::vector<Edge> edges;

    /// The edges that lines cross one after the other. In a ring the first follows the last.
    std::vector<std::vector<unsigned int>> chains;

    /// For each vertex of the mesh.
    std::vector<ComponentSet> fixed_at_vertex;

    /// Another rank, the edges of ours that it needs, and those of its own that we need.
    struct Partner
    {
      std::vector<unsigned int> sent;
      std::vector<unsigned int> received;
    };

    std::map<unsigned int, Partner> partners;

    /// Over all ranks: the edges, and the inner ones where lines continue, and where they end.
    std::size_t n_edges       = 0;
    std::size_t n_continuing  = 0;
    std::size_t n_overlapping = 0;
  };
} // namespace lobatto::internal::semistructured
