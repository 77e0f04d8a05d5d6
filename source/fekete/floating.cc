#include <lobatto/base/parallel.h>
#include <lobatto/mesh/connectivity.h>

#include <algorithm>

#include "floating.h"

namespace lobatto::internal::fekete
{
  Floating::Floating(const Skeleton &skeleton, const std::vector<bool> &anchors)
  {
    const DistributedTriangles     &mesh      = skeleton.space.mesh;
    const std::vector<unsigned int> connected = connected_pieces(mesh.coarse);
    std::vector<double>             is_anchored(std::ranges::max(connected) + 1);
    for (std::size_t cell = 0; cell < mesh.n_owned; ++cell)
      for (unsigned int v = 0; v < 3; ++v)
        if (const unsigned int coarse = mesh.cells[cell].coarse_cell;
            anchors[coarse] || skeleton.is_fixed[skeleton.node(cell, v)])
          is_anchored[connected[coarse]] = 1;
    parallel::max(is_anchored, mesh.communicator);

    std::vector<unsigned int> numbers(is_anchored.size());
    for (std::size_t piece = 0; piece < numbers.size(); ++piece)
      numbers[piece] = is_anchored[piece] > 0 ? anchored : n_pieces++;
    for (std::size_t cell = 0; n_pieces > 0 && cell < mesh.n_owned; ++cell)
      pieces.push_back(numbers[connected[mesh.cells[cell].coarse_cell]]);
  }

  NullSpace
  Floating::null_space(const Skeleton &skeleton, const unsigned int n_interior) const
  {
    NullSpace result{skeleton.space.mesh.communicator, n_pieces, {}};
    if (n_pieces == 0)
      return result;
    const std::size_t first = pieces.size() * n_interior;
    result.pieces.resize(first + skeleton.vector_size());
    for (std::size_t cell = 0; cell < pieces.size(); ++cell)
      {
        std::fill_n(&result.pieces[cell * n_interior], n_interior, pieces[cell]);
        for (unsigned int k = 0; k < skeleton.space.basis.n_boundary; ++k)
          result.pieces[first + skeleton.node(cell, k)] = pieces[cell];
      }
    result.pieces.resize(first + skeleton.partition->n_owned());
    return result;
  }

  std::function<void(std::span<double>)>
  Floating::projection(const Skeleton &skeleton, const unsigned int n_interior) const
  {
    if (n_pieces == 0)
      return {};
    return [constants = null_space(skeleton, n_interior)](const std::span<double> vector) {
      constants.project(vector);
    };
  }
} // namespace lobatto::internal::fekete
