// The one wrapper around FFTW.
#pragma once

#include <cstddef>
#include <memory>

namespace lobatto::spectral::internal
{
  /// The least even number from n on without a prime factor above five.
  std::size_t
  quick_fft_size(std::size_t n);

  /// A real transform in place, unnormalised. Safe to use from several threads.
  class RealTransform
  {
  public:
    enum class Kind
    {
      cosine_2,   ///< 2 Σ x_j cos(k (j + ½) π/n)
      cosine_4,   ///< 2 Σ x_j cos((k + ½) (j + ½) π/n)
      sine_2,     ///< 2 Σ x_j sin((k + 1) (j + ½) π/n)
      halfcomplex ///< Σ x_j exp(-2πi jk/n): the real part at k, and the imaginary part at n - k
    };

    RealTransform(Kind kind, std::size_t size);

    /// The line must be aligned as a simd::Vector is.
    void
    apply(double *line) const;

  private:
    std::shared_ptr<void> plan;
  };
} // namespace lobatto::spectral::internal
