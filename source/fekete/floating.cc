#include <lobatto/base/parallel.h>
#include <lobatto/mesh/connectivity.h>

#include <algorithm>

#include "floating.h"

namespace lobatto::internal::fekete
{
  Floating::Floating(const Skeleton &skeleton, const std::vector<bool> &anchors)
  {
    const DistributedTriangles     &mesh   = skeleton.space.mesh;
    const std::vector<unsigned int> pieces = connected_pieces(mesh.coarse);
    std::vector<double>             is_anchored(std::ranges::max(pieces) + 1);
    for (std::size_t cell = 0; cell < mesh.n_owned; ++cell)
      for (unsigned int v = 0; v < 3; ++v)
        if (const unsigned int coarse = mesh.cells[cell].coarse_cell;
            anchors[coarse] || skeleton.is_fixed[skeleton.node(cell, v)])
          is_anchored[pieces[coarse]] = 1;
    parallel::max(is_anchored, mesh.communicator);

    std::vector<unsigned int> numbers(is_anchored.size());
    for (std::size_t piece = 0; piece < numbers.size(); ++piece)
      numbers[piece] = is_anchored[piece] > 0 ? anchored : cells.n_pieces++;
    null_space = {mesh.communicator, cells.n_pieces, {}};
    if (cells.n_pieces == 0)
      return;

    null_space.pieces.resize(skeleton.vector_size());
    for (std::size_t cell = 0; cell < mesh.n_owned; ++cell)
      {
        cells.pieces.push_back(numbers[pieces[mesh.cells[cell].coarse_cell]]);
        for (unsigned int k = 0; k < skeleton.space.basis.n_boundary; ++k)
          null_space.pieces[skeleton.node(cell, k)] = cells.pieces.back();
      }
    null_space.pieces.resize(skeleton.partition->n_owned());
  }
} // namespace lobatto::internal::fekete
