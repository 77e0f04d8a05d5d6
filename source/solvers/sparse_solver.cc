#include <lobatto/base/parallel.h>

#include "sparse_solvers.h"

namespace lobatto
{
  namespace
  {
    /// Up to this size, a lone rank factorises a coarse matrix in a fraction of the whole set-up.
    constexpr double most_serial_rows = 400'000;

    /// Up to these sizes every rank factorises the whole matrix, which takes about a tenth of a
    /// second and some tens of megabytes. Its solves are then several times faster than MUMPS's.
    constexpr double most_redundant_rows    = 20'000;
    constexpr double most_redundant_entries = 300'000;
  } // namespace

  std::unique_ptr<SparseSolver>
  SparseSolver::create(SymmetricMatrix matrix, Kind kind)
  {
    MPI_Comm     communicator = matrix.communicator;
    const double rows         = parallel::sum(static_cast<double>(matrix.n_owned), communicator);
    const double entries = parallel::sum(static_cast<double>(matrix.entries.size()), communicator);
    const bool   is_serial = parallel::size(communicator) == 1;
    const bool   is_small  = rows <= most_redundant_rows && entries <= most_redundant_entries;

    // A shared factorisation is a poor coarse solver: its ordering is serial, and its solves gain
    // nothing from ranks. Classical multigrid stands in for it at the price of few iterations.
    if (kind == Kind::automatic && is_serial)
      kind = rows <= most_serial_rows ? Kind::cholesky : Kind::multigrid;
    else if (kind == Kind::automatic)
      kind = is_small ? Kind::cholesky : Kind::classical_multigrid;

    if (kind == Kind::classical_multigrid && rows > 0)
      return internal::make_classical_multigrid(std::move(matrix));
    if (kind == Kind::multigrid && rows > 0)
      return internal::make_algebraic_multigrid(std::move(matrix));
    return is_serial || is_small ? internal::make_redundant_cholesky(std::move(matrix))
                                 : internal::make_mumps(std::move(matrix));
  }
} // namespace lobatto
