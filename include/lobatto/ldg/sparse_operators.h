// The LDG operators of one level as explicit matrices (Fortunato, thesis, 4.2.3.2):
//
//   A = Gᵀ M G + T + R.
//
// They are for study and for other solvers. Lobatto's own solver never forms them.
#pragma once

#include <cstdint>
#include <vector>

namespace lobatto::ldg
{
  /// The share of one rank, with global indices. Entries at the same place add up, over ranks too.
  struct SparseMatrix
  {
    struct Entry
    {
      std::uint64_t row    = 0;
      std::uint64_t column = 0;
      double        value  = 0;
    };

    std::uint64_t      n_rows    = 0;
    std::uint64_t      n_columns = 0;
    std::vector<Entry> entries;
  };

  /// Unknowns are numbered element by element, in the order of the ranks. A gradient has as many
  /// values for each direction in turn: derivatives by the reference coordinates in a cell, and by
  /// the real ones in an element that a level set cuts.
  struct LevelOperators
  {
    unsigned int degree = 0;

    /// G, with the liftings of jumps and of the values on Dirichlet sides.
    SparseMatrix gradient;

    /// M, the mass matrix of gradients under the diffusion.
    SparseMatrix mass;

    /// T, on jumps and Dirichlet sides, with the Robin terms.
    SparseMatrix penalty;

    /// R, the mass matrix under the reaction.
    SparseMatrix reaction;

    /// From this level to the next finer one; empty on the finest.
    SparseMatrix interpolation;
  };
} // namespace lobatto::ldg
