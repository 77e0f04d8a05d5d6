// The order in which the entries of a symmetric tensor are stored.
#pragma once

namespace lobatto::internal
{
  constexpr unsigned int
  n_symmetric_entries(const unsigned int dimension)
  {
    return dimension * (dimension + 1) / 2;
  }

  /// The entries of a symmetric tensor are the diagonal, and then 01, 02 and 12.
  constexpr unsigned int
  symmetric_index(const unsigned int dimension, const unsigned int k, const unsigned int l)
  {
    return k == l ? k : dimension + k + l - 1;
  }
} // namespace lobatto::internal
