// The matrix of one cell, and its factorisation. Each coefficient is approximated by a short sum of
// products a(r) b(s), so the matrix is a sum of Kronecker products of banded operators (Fortunato's
// thesis, section 3.2.1). Its interior has a bandwidth of O(p) and its sides are O(p) dense rows
// and columns, so the elimination takes O(p⁴) operations. At low degrees the band is the whole
// matrix, and the same code is a dense solve.
#pragma once

#include "cell_operator.h"
#include "front.h"

namespace lobatto::internal::hps
{
  /// The band of a leaf's matrix.
  struct LeafShape
  {
    explicit LeafShape(const CellOperator &equation);

    std::vector<Panel>
    panels() const;

    /// How many numbers the factors have, and the matrix while it is eliminated.
    double
    factor_size() const;

    double
    front_size() const;

    /// One less than the height of the stored band, which makes any block within it a View.
    std::size_t
    stride() const;

    unsigned int degree;
    bool         symmetric;

    /// In rows of modes of the slow direction, which is the one where it is less: r if transposed.
    unsigned int bandwidth  = 0;
    bool         transposed = false;
  };

  struct Leaf
  {
    /// The factors go to the arena, and the matrix is built in the workspace.
    Leaf(const CellOperator &equation, Arena &arena, simd::Vector<double> &workspace);

    /// For each function of the cell, its place among the unknowns of `factor`.
    std::span<const unsigned int> places;

    Factor factor;

    /// On the border of `factor`. Only the merge above needs it.
    Matrix dirichlet_to_neumann;
  };
} // namespace lobatto::internal::hps
