// A reference for parameter_files/papers/hps_kovasznay.prm that shares only LAPACK with the method.
#pragma once

namespace lobatto::test
{
  /// Returns u(5, 0) after the file's 50 backward Euler steps, by Chebyshev collocation with one
  /// polynomial of the given even degrees on the whole domain.
  double
  kovasznay_by_collocation(unsigned int x_degree, unsigned int y_degree);
} // namespace lobatto::test
