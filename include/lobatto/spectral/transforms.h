// Changes of basis along one axis of a tensor, in place and in O(n) a line.
//
// The matrices between Chebyshev and Legendre coefficients are smooth away from their diagonal, so
// a fast multipole method applies them (after Alpert and Rokhlin). Space has the transforms from
// values, by FFTW.
#pragma once

#include <lobatto/spectral/tensor.h>

namespace lobatto::spectral
{
  enum class Basis
  {
    chebyshev,     ///< T_k
    legendre,      ///< P_k
    ultraspherical ///< C_k^(3/2), orthonormal under the weight 1 - x²
  };

  /// From the coefficients of polynomials in one basis to those in another.
  class BasisChange
  {
  public:
    /// For tensors with `size` coefficients along the axis.
    BasisChange(Basis from, Basis to, std::size_t size);

    void
    apply(Tensor &coefficients, unsigned int axis, unsigned int threads = 1) const;

  private:
    struct Plan;
    std::shared_ptr<const Plan> plan;
  };
} // namespace lobatto::spectral
