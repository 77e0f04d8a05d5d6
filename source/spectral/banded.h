// Factorisations and products of banded matrices.
#pragma once

#include <lobatto/spectral/sylvester.h>

#include <algorithm>
#include <optional>

namespace lobatto::spectral::internal
{
  /// Any entry, and zero outside the band or the matrix.
  inline double
  entry(const SymmetricBand &a, const std::ptrdiff_t i, const std::ptrdiff_t j)
  {
    const auto [low, high] = std::minmax(i, j);
    return low < 0 || high >= std::ptrdiff_t(a.size()) || high - low > SymmetricBand::max_bandwidth
             ? 0
             : a(low, high - low);
  }

  inline unsigned int
  bandwidth(const Pencil &pencil)
  {
    return std::max(pencil.stiffness.bandwidth(), pencil.mass.bandwidth());
  }

  /// With the unknowns in the opposite order.
  SymmetricBand
  reversed(const SymmetricBand &a);

  /// A = L D Lᵀ, with D⁻¹ on the diagonal and L beside it; nothing unless A is positive definite.
  std::optional<SymmetricBand>
  try_factorise(SymmetricBand a);

  /// Throws if A is not positive definite.
  SymmetricBand
  factorise(SymmetricBand a);

  void
  substitute(const SymmetricBand &factors, std::span<double> x);

  /// y = A x.
  void
  multiply(const SymmetricBand &a, std::span<const double> x, std::span<double> y);
} // namespace lobatto::spectral::internal
