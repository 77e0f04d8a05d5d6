// The cells with their degrees, in the order of the merge tree. Every rank holds this mesh, which
// is small beside the factors, and owns one range of its cells.
#pragma once

#include <lobatto/numerics/simd.h>

#include <mpi.h>

#include <functional>

#include "basis.h"
#include "geometry.h"
#include "tree.h"

namespace lobatto::internal::hps
{
  /// For each cell of this rank in turn, a number for each of its functions.
  using Coefficients = simd::Vector<double>;

  struct Space
  {
    Space(CoarseMesh                       fine,
          const std::vector<unsigned int> &cell_degrees,
          bool                             is_grid,
          unsigned int                     max_threads,
          MPI_Comm                         ranks);

    const Basis &
    basis(const std::size_t cell) const
    {
      return Basis::of_degree(degrees[cell]);
    }

    std::size_t
    n_owned() const
    {
      return end - begin;
    }

    /// Where an owned cell starts in Coefficients; `end` gives their size.
    std::size_t
    offset(const std::size_t cell) const
    {
      return offsets[cell - begin];
    }

    /// Calls work(first, last) on the threads, for ranges that cover [begin, end). Of several
    /// exceptions it throws that of the first range.
    void
    for_ranges(const std::function<void(unsigned int, unsigned int)> &work) const;

    MPI_Comm                  communicator;
    unsigned int              threads;
    Tree                      tree;
    CoarseMesh                mesh;
    std::vector<unsigned int> degrees;

    /// The owned cells.
    unsigned int begin = 0;
    unsigned int end   = 0;

  private:
    std::vector<std::size_t> offsets = {0};
  };

  /// The cores that this process may use if it is the only rank of its job, and otherwise one.
  unsigned int
  available_threads();
} // namespace lobatto::internal::hps
