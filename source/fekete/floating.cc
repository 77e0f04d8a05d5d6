#include <algorithm>

#include "floating.h"

namespace lobatto::internal::fekete
{
  Floating::Floating(const Discretisation &space, const CellMatrices &assembled)
  {
    const DistributedTriangles &mesh  = space.mesh;
    const FloatingPieces        found = find_floating_pieces(
      mesh.coarse, assembled.form.conditions, assembled.summary, mesh.communicator);
    n_pieces = found.n_pieces;
    for (std::size_t cell = 0; n_pieces > 0 && cell < mesh.n_owned; ++cell)
      pieces.push_back(found.of_cells[mesh.cells[cell].coarse_cell]);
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
