// The ultraspherical spectral method (Olver and Townsend; Fortunato's thesis, section 3.2.1). A
// derivative of a series in the Gegenbauer polynomials C^(λ) on [-1, 1] is sparse when it is
// written in C^(λ+1), and so are the change to that basis and the product with a smooth function.
//
// λ = 0 stands for the Chebyshev polynomials T, λ = 1/2 gives Legendre's, and λ = -1/2 gives 1, -x
// and the integrals of Legendre's, which vanish at both ends. Operators act on the first n
// coefficients.
#pragma once

#include <lobatto/numerics/banded.h>

namespace lobatto::ultraspherical
{
  /// C_0(x), C_1(x), ..., as many as `values` holds.
  void
  polynomials(double lambda, double x, std::span<double> values);

  /// The value of a series.
  double
  evaluate(double lambda, std::span<const double> coefficients, double x);

  /// From a series in C^(λ) to its derivative in C^(λ+1).
  BandedMatrix
  differentiation(double lambda, std::size_t n);

  /// From a series in C^(λ) to the same function in C^(λ+1).
  BandedMatrix
  conversion(double lambda, std::size_t n);

  /// The product with x, in C^(λ): the Jacobi matrix of the three-term recurrence.
  BandedMatrix
  multiplication_by_x(double lambda, std::size_t n);

  /// The product with a function that is given by its Chebyshev series, in C^(λ). The last rows and
  /// columns are those of the n-point Gauss rule; all others are exact.
  BandedMatrix
  multiplication(double lambda, std::span<const double> chebyshev_series, std::size_t n);

  /// The n zeros of T_n, in increasing order.
  std::vector<double>
  chebyshev_points(std::size_t n);

  /// The series that takes the values at those points, without a tail below rounding error.
  std::vector<double>
  chebyshev_series(std::span<const double> values);

  /// Solves a_0 u + a_1 u' + ... + a_M u^(M) = f on [-1, 1] under M linear conditions. For smooth
  /// coefficients, the cost grows linearly with the degree.
  class BoundaryValueSolver
  {
  public:
    /// The sum of `weights[k]` times the k-th derivative at the point.
    struct Condition
    {
      double              point = 0;
      std::vector<double> weights;
    };

    /// @param coefficients The Chebyshev series of a_0 to a_M; an empty one is zero.
    BoundaryValueSolver(const std::vector<std::vector<double>> &coefficients,
                        const std::vector<Condition>           &conditions,
                        unsigned int                            degree);

    /// The Chebyshev series of u, from that of f and the value of each condition.
    std::vector<double>
    solve(std::span<const double> source, std::span<const double> values) const;

  private:
    std::size_t         size;
    std::size_t         order;
    BandedMatrix        to_range;
    std::vector<double> row_scales;
    AlmostBandedQR      factors;
  };
} // namespace lobatto::ultraspherical
