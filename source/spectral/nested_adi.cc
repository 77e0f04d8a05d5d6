// The operator is K₁₂⊗M₃ + M₁₂⊗K₃, where K₁₂ and M₁₂ are those of a plane. An outer step is written
// as a correction,
//
//   X ← X + (p + q) (K₁₂ + q M₁₂)⁻¹ (F - operator X) (K₃ + p M₃)⁻¹.
//
// An inner solve with the relative error δ then moves each factor of Zolotarev's rational function
// by at most 2δ, so it needs a few digits where the thesis's form (section 2.5) needs them all.
#include <algorithm>
#include <cmath>

#include "adi.h"

namespace lobatto::spectral::internal
{
  namespace
  {
    constexpr double inner_tolerance = 1e-3;

    /// The outer steps aim this much lower, to make up for the inner error.
    constexpr double margin = 4;

    /// y += factor x, on whole packs.
    void
    add(const double factor, const double *x, double *y, const std::size_t size)
    {
      if (factor != 0)
        simd::run([=](const auto isa) {
          for (std::size_t i = 0; i < size / lanes; ++i)
            simd::packs(isa, y)[i] += factor * simd::packs(isa, x)[i];
        });
    }

    /// Adds line i of the matrix times the lines around `x`, which is line i.
    void
    add_lines(const SymmetricBand &matrix,
              const std::ptrdiff_t i,
              const double        *x,
              const std::ptrdiff_t stride,
              double              *y,
              const std::size_t    size)
    {
      const std::ptrdiff_t width = matrix.bandwidth();
      for (std::ptrdiff_t j = std::max(-width, -i); j <= width; ++j)
        if (i + j < std::ptrdiff_t(matrix.size()))
          add(entry(matrix, i, i + j), x + j * stride, y, size);
    }

    /// A banded matrix by diagonals, to multiply rows with.
    class RowOperator
    {
    public:
      explicit RowOperator(const SymmetricBand &matrix)
        : width(matrix.bandwidth())
        , size(whole_packs(matrix.size()))
      {
        for (std::ptrdiff_t offset = -width; offset <= width; ++offset)
          for (std::ptrdiff_t i = 0; i < size; ++i)
            diagonals.push_back(entry(matrix, i, i + offset));
      }

      /// y -= A x. Reads `width` numbers beyond each end of x.
      void
      subtract(const double *x, double *y) const
      {
        simd::run([&](const auto isa) {
          for (std::ptrdiff_t offset = -width; offset <= width; ++offset)
            for (std::size_t i = 0; i < size / lanes; ++i)
              simd::packs(isa, y)[i] -= simd::packs(isa, &diagonals[(offset + width) * size])[i] *
                                        simd::packs(isa, x + offset)[i];
        });
      }

    private:
      std::ptrdiff_t       width;
      std::ptrdiff_t       size;
      simd::Vector<double> diagonals;
    };

    /// F - operator X, one plane at a time.
    class Residual
    {
    public:
      Residual(const std::array<Pencil, 3> &all_pencils, const Extents &extents)
        : pencils(all_pencils)
        , stiffness(pencils[0].stiffness)
        , mass(pencils[0].mass)
        , planes({extents[0], extents[1], 2})
        , rows({extents[0], 2, 1})
      {
      }

      void
      compute(const Block &f, const Block &x, const std::size_t k, double *result)
      {
        const std::size_t stride = x.row_stride;
        const std::size_t size   = stride * x.extents[1];
        std::copy_n(f.row(0, k), size, result);
        for (const unsigned int stiff : {0, 1})
          {
            std::fill_n(planes.row(0, stiff), size, 0.);
            add_lines(stiff == 1 ? pencils[2].stiffness : pencils[2].mass,
                      k,
                      x.row(0, k),
                      x.plane_stride,
                      planes.row(0, stiff),
                      size);
          }
        for (std::size_t j = 0; j < x.extents[1]; ++j)
          {
            std::fill_n(rows.row(0), 2 * stride, 0.);
            add_lines(pencils[1].mass, j, planes.row(j, 0), stride, rows.row(0), stride);
            add_lines(pencils[1].mass, j, planes.row(j, 1), stride, rows.row(1), stride);
            add_lines(pencils[1].stiffness, j, planes.row(j, 0), stride, rows.row(1), stride);
            stiffness.subtract(rows.row(0), result + j * stride);
            mass.subtract(rows.row(1), result + j * stride);
          }
      }

    private:
      const std::array<Pencil, 3> &pencils;
      RowOperator                  stiffness;
      RowOperator                  mass;
      Block                        planes;
      Block                        rows;
    };
  } // namespace

  NestedAdi::NestedAdi(std::array<Pencil, 3> given, const double tolerance)
    : pencils(std::move(given))
    , spectra{spectrum(pencils[0]), spectrum(pencils[1]), spectrum(pencils[2])}
  {
    const Interval plane = {spectra[0].lower + spectra[1].lower,
                            spectra[0].upper + spectra[1].upper};
    shifts               = zolotarev_shifts(plane, spectra[2], tolerance / margin);
    // One exact shift would do if the inner solves were exact too.
    if (shifts.size() == 1)
      shifts.resize(1 + static_cast<std::size_t>(std::log(tolerance) / std::log(inner_tolerance)),
                    shifts[0]);
  }

  void
  NestedAdi::solve(const Block &f, Block &x) const
  {
    const FlushToZero flush;
    const std::size_t n_planes = x.extents[2];
    const std::size_t size     = x.row_stride * x.extents[1];
    Residual          residual(pencils, x.extents);
    Block             plane({x.extents[0], x.extents[1], 1});
    Block             update(x.extents);
    for (const auto [p, q] : shifts)
      {
        const Adi           inner({pencils[0].stiffness.plus(q, pencils[0].mass), pencils[0].mass},
                        pencils[1],
                        zolotarev_shifts({spectra[0].lower + q, spectra[0].upper + q},
                                         spectra[1],
                                         inner_tolerance));
        const SymmetricBand factors = factorise(pencils[2].stiffness.plus(p, pencils[2].mass));
        for (std::size_t k = 0; k < n_planes; ++k)
          {
            residual.compute(f, x, k, plane.row(0));
            std::fill_n(update.row(0, k), size, 0.);
            inner.solve(plane.row(0), update.row(0, k), x.row_stride);
            for (unsigned int b = 1; b <= factors.bandwidth() && b <= k; ++b)
              add(-factors(k - b, b), update.row(0, k - b), update.row(0, k), size);
          }
        // With D⁻¹ left out of the planes, the back substitution runs on D L⁻ᵀ D⁻¹.
        for (std::size_t k = n_planes; k-- > 0;)
          {
            for (unsigned int b = 1; b <= factors.bandwidth() && k + b < n_planes; ++b)
              add(-factors(k, b) * factors(k + b, 0) / factors(k, 0),
                  update.row(0, k + b),
                  update.row(0, k),
                  size);
            add((p + q) * factors(k, 0), update.row(0, k), x.row(0, k), size);
          }
      }
  }
} // namespace lobatto::spectral::internal
