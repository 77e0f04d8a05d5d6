// The one wrapper around CHOLMOD.
#pragma once

#include <lobatto/numerics/dense.h>
#include <lobatto/solvers/sparse_solver.h>

namespace lobatto::internal
{
  /// A = L Lᵀ on one rank. The last `n_kept` unknowns are ordered last and left out of the
  /// substitutions, which then eliminate and recover the others.
  class SparseCholesky
  {
  public:
    /// Throws IndefiniteOperator or std::bad_alloc.
    SparseCholesky(std::size_t                         size,
                   std::size_t                         n_kept,
                   std::vector<SymmetricMatrix::Entry> entries);
    SparseCholesky(const SparseCholesky &) = delete;
    SparseCholesky &
    operator=(const SparseCholesky &) = delete;
    ~SparseCholesky();

    /// The Schur complement on the kept unknowns.
    Matrix
    schur_complement() const;

    /// Turns the kept entries of a right-hand side into those for the Schur complement.
    void
    eliminate(std::span<double> vector);

    /// After eliminate(): from the solution in the kept entries, finds the others.
    void
    recover(std::span<double> vector);

  private:
    struct Cholmod;
    std::unique_ptr<Cholmod> cholmod;
    std::size_t              n_eliminated;
    std::vector<double>      permuted;
    std::vector<double>      gathered;
  };
} // namespace lobatto::internal
