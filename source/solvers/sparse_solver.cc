#include <lobatto/base/parallel.h>

#include "sparse_solvers.h"

namespace lobatto
{
  std::unique_ptr<SparseSolver>
  SparseSolver::create(SymmetricMatrix matrix, Kind kind)
  {
    const double rows = parallel::sum(static_cast<double>(matrix.n_owned), matrix.communicator);
    if (kind == Kind::automatic)
      {
        // Every rank factorises the interface, about 2 sqrt(rows ranks) unknowns of a 2D mesh.
        const double ranks = parallel::size(matrix.communicator);
        kind = rows <= 4e5 * ranks && rows * ranks <= 2e6 ? Kind::cholesky : Kind::multigrid;
      }
    if (kind == Kind::classical_multigrid && rows > 0)
      return internal::make_classical_multigrid(std::move(matrix));
    return kind == Kind::cholesky || rows == 0
             ? internal::make_distributed_cholesky(std::move(matrix))
             : internal::make_algebraic_multigrid(std::move(matrix));
  }
} // namespace lobatto
