// Coarse and direct solves: a distributed symmetric positive definite sparse matrix, inverted
// exactly by a Cholesky factorisation or approximately by a cycle of algebraic multigrid.
#pragma once

#include <mpi.h>

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

namespace lobatto
{
  /// Each rank owns a range of the rows, in rank order.
  struct SymmetricMatrix
  {
    struct Entry
    {
      std::uint32_t row;
      std::uint32_t column;
      double        value;
    };

    MPI_Comm    communicator = MPI_COMM_WORLD;
    std::size_t n_owned      = 0;

    /// With global indices. An entry off the diagonal stands for its mirror image too, so give one
    /// of each pair. Entries at the same place add up, and any rank may give any entry. To make a
    /// singular matrix definite, add to one diagonal entry for each null vector: the solution for a
    /// compatible right-hand side stays a solution.
    std::vector<Entry> entries;
  };

  class SparseSolver
  {
  public:
    enum class Kind
    {
      /// Cholesky while that is cheap, and multigrid beyond, which comes sooner on several ranks.
      automatic,
      /// MUMPS on several ranks. CHOLMOD on one, and on every rank for a small matrix.
      cholesky,
      /// One symmetric V-cycle of Trilinos's ML, for matrices with constants near the null space.
      multigrid,
      /// One symmetric V-cycle of hypre's BoomerAMG, whose coarsening follows strong anisotropy.
      classical_multigrid
    };

    virtual ~SparseSolver() = default;

    /// Collective. A factorisation throws IndefiniteOperator on every rank when it breaks down.
    static std::unique_ptr<SparseSolver>
    create(SymmetricMatrix matrix, Kind kind = Kind::automatic);

    /// Collective; reads and writes the owned entries alone. The vectors may be the same.
    virtual void
    solve(std::span<const double> rhs, std::span<double> solution) const = 0;
  };
} // namespace lobatto
