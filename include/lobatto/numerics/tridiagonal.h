// Eigenvectors of tridiagonal matrices, at a fraction of the cost of dense ones.
#pragma once

#include <lobatto/numerics/dense.h>

namespace lobatto
{
  /// Diagonalises a symmetric tridiagonal matrix; the vectors are orthonormal.
  EigenSystem
  tridiagonal_eigensystem(std::vector<double> diagonal, std::vector<double> off_diagonal);
} // namespace lobatto
