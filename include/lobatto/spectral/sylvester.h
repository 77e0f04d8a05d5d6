// Direct solvers for the generalised Sylvester equation of a separable elliptic operator,
//
//   K₁ X M₂ + M₁ X K₂ = F,
//
// with symmetric banded stiffness matrices K ≥ 0 and mass matrices M > 0. ADI with the shifts of
// Zolotarev's third problem needs a number of steps that is known in advance (Fortunato and
// Townsend, "Fast Poisson solvers for spectral methods").
#pragma once

#include <lobatto/numerics/dense.h>

#include <cstddef>
#include <vector>

namespace lobatto::spectral
{
  /// A symmetric matrix with at most two diagonals on each side of the main one.
  class SymmetricBand
  {
  public:
    static constexpr unsigned int max_bandwidth = 2;

    SymmetricBand() = default;

    /// A matrix of zeros.
    SymmetricBand(std::size_t size, unsigned int bandwidth);

    std::size_t
    size() const
    {
      return entries.size() / (max_bandwidth + 1);
    }

    unsigned int
    bandwidth() const
    {
      return width;
    }

    /// The entries (i, i + offset) and (i + offset, i).
    double &
    operator()(const std::size_t i, const unsigned int offset)
    {
      return entries[i * (max_bandwidth + 1) + offset];
    }

    double
    operator()(const std::size_t i, const unsigned int offset) const
    {
      return entries[i * (max_bandwidth + 1) + offset];
    }

    /// This matrix plus a multiple of another.
    SymmetricBand
    plus(double factor, const SymmetricBand &other) const;

    Matrix
    dense() const;

  private:
    unsigned int        width = 0;
    std::vector<double> entries;
  };

  /// The operator M⁻¹K of one direction.
  struct Pencil
  {
    SymmetricBand stiffness;
    SymmetricBand mass;

    std::size_t
    size() const
    {
      return mass.size();
    }
  };

  /// -u'' by second differences at that many interior points of a uniform grid, with zero ends. Two
  /// of them make the five-point stencil.
  Pencil
  second_differences(std::size_t points, double spacing);

  struct Interval
  {
    double lower = 0;
    double upper = 0;
  };

  /// Encloses the eigenvalues of the pencil to a few percent, by bisection on their signs.
  Interval
  spectrum(const Pencil &pencil);

  /// One step multiplies the error in the eigenvector of (λ₁, λ₂) by
  /// (λ₁ - first) (λ₂ - second) / ((λ₁ + second) (λ₂ + first)).
  struct Shift
  {
    double first  = 0;
    double second = 0;
  };

  /// The optimal shifts, largest first: ⌈log(16γ) log(4/tolerance) / π²⌉ of them, where γ is the
  /// cross-ratio of the spectra. Their lower ends must have a positive sum.
  std::vector<Shift>
  zolotarev_shifts(Interval first, Interval second, double tolerance);

  /// In O(size of F) a step. The relative error is below the tolerance in the norm of M₁⊗M₂, and in
  /// the energy norm.
  Matrix
  solve_by_adi(const Pencil &first, const Pencil &second, const Matrix &f, double tolerance);

  /// By the eigenvectors of the first pencil and banded solves with the second.
  Matrix
  solve_by_diagonalization(const Pencil &first, const Pencil &second, const Matrix &f);

  /// The matrix `left` `right`ᵀ.
  struct LowRank
  {
    Matrix left;
    Matrix right;
  };

  /// The iterate of ADI in factors, whose rank is that of F times the number of steps.
  /// The work is proportional to their size.
  LowRank
  solve_by_factored_adi(const Pencil  &first,
                        const Pencil  &second,
                        const LowRank &f,
                        double         tolerance);
} // namespace lobatto::spectral
