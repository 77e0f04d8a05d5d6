// ADI for K₁ X M₂ + M₁ X K₂ = F. With the shifts p and q, both half steps together are
//
//   X ← (K₁ + q M₁)⁻¹ [(K₁ - p M₁) X (K₂ - q M₂) + (p + q) F] (K₂ + p M₂)⁻¹,
//
// which inverts neither a stiffness nor a mass matrix alone.
#pragma once

#include "banded.h"
#include "block.h"

namespace lobatto::spectral::internal
{
  /// The shifts of a Sylvester equation, with every shifted matrix factorised.
  class Adi
  {
  public:
    Adi(const Pencil &first, const Pencil &second, const std::vector<Shift> &shifts);

    /// For one plane of two Blocks. `x` must be zero.
    void
    solve(const double *f, double *x, std::size_t row_stride) const;

    unsigned int
    iterations() const
    {
      return weights.size() - 1;
    }

  private:
    std::size_t  row_length;
    std::size_t  n_rows;
    unsigned int width;

    /// For each pass: its records, and the weight of the right-hand side.
    std::vector<std::vector<double>> within_rows;
    std::vector<std::vector<double>> across_rows;
    std::vector<double>              weights;
  };

  /// ADI for arrays beyond the cache. One cycle of shifts gives X₁ = X - R₁ X R₂, where each R is a
  /// rational function of one pencil. Repeating the cycle gives X₂ = X₁ + R₁ X₁ R₂, and then
  /// X₄ = X₂ + R₁² X₂ R₂², as in Smith's squared method. These need no F, so a panel of lines takes
  /// all steps of one direction while it is in the cache. At a tolerance of 1e-13, four cycles take
  /// a sixth more steps than one, but only a quarter of them go through memory.
  class CyclicAdi
  {
  public:
    /// With 2^`own_doublings` cycles, or as many as are quickest.
    CyclicAdi(const Pencil               &first,
              const Pencil               &second,
              double                      tolerance,
              std::optional<unsigned int> own_doublings = {});

    /// `x` must be zero, and `f` is overwritten.
    void
    solve(Block &f, Block &x) const;

    unsigned int
    iterations() const
    {
      return cycle->iterations() << doublings;
    }

  private:
    unsigned int       doublings = 0;
    unsigned int       width;
    std::optional<Adi> cycle;

    /// The passes of R₁ and R₂.
    std::array<std::vector<std::vector<double>>, 2> passes;
  };

  /// For three pencils: ADI between the planes and the third direction, with ADI within each plane.
  class NestedAdi
  {
  public:
    NestedAdi(std::array<Pencil, 3> given, double tolerance);

    /// `x` must be zero.
    void
    solve(const Block &f, Block &x) const;

    unsigned int
    iterations() const
    {
      return shifts.size();
    }

  private:
    std::array<Pencil, 3>   pencils;
    std::array<Interval, 3> spectra;
    std::vector<Shift>      shifts;
  };
} // namespace lobatto::spectral::internal
