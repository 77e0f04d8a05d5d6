#include "sweep.h"

namespace lobatto::spectral::internal
{
  namespace
  {
    SymmetricBand
    identity(const std::size_t size)
    {
      SymmetricBand result(size, 0);
      for (std::size_t i = 0; i < size; ++i)
        result(i, 0) = 1;
      return result;
    }

    /// The records of `count` lines, of which the first `lead` are padding. `finished` holds the
    /// factors of an elimination in the opposite order.
    std::vector<double>
    make_records(const Record        &layout,
                 const std::size_t    count,
                 const std::size_t    lead,
                 const SymmetricBand &finished,
                 const SymmetricBand &product)
    {
      const std::ptrdiff_t n     = finished.size();
      const std::ptrdiff_t width = layout.width;
      std::vector<double>  records(count * layout.size);
      for (std::ptrdiff_t i = 0; i < n; ++i)
        {
          double *record = &records[(lead + i) * layout.size];
          for (std::ptrdiff_t b = 0; b <= width; ++b)
            record[Record::substitution + b] = finished(n - 1 - i, b);
          for (std::ptrdiff_t b = 0; b <= 2 * width; ++b)
            record[width * layout.size + layout.product + b] = entry(product, i, i + width - b);
        }
      return records;
    }

    /// Adds the multipliers that eliminate in line i to record i + lag.
    void
    add_elimination(const Record        &layout,
                    const std::size_t    lag,
                    const SymmetricBand &factors,
                    std::vector<double> &records)
    {
      for (std::size_t i = 0; i < factors.size(); ++i)
        for (unsigned int b = 1; b <= layout.width && b <= i; ++b)
          records[(i + lag) * layout.size + layout.elimination + b - 1] = factors(i - b, b);
    }

    /// The matrix of step j, and the identity after the last.
    SymmetricBand
    product_of(const Pencil &pencil, const std::vector<Factor> &factors, const std::size_t j)
    {
      if (j == factors.size())
        return identity(pencil.size());
      return SymmetricBand(pencil.size(), 0)
        .plus(factors[j].scale, pencil.stiffness.plus(-factors[j].zero, pencil.mass));
    }
  } // namespace

  std::vector<std::vector<double>>
  alternating_passes(const Record              &layout,
                     const std::size_t          count,
                     const Pencil              &pencil,
                     const std::vector<Factor> &factors)
  {
    const std::array ordered = {pencil, Pencil{reversed(pencil.stiffness), reversed(pencil.mass)}};
    std::vector<std::vector<double>> passes;
    SymmetricBand                    finished = identity(pencil.size());
    for (std::size_t j = 0; j <= factors.size(); ++j)
      {
        const Pencil &own = ordered[j % 2];
        passes.push_back(make_records(layout, count, 0, finished, product_of(own, factors, j)));
        if (j == factors.size())
          break;
        finished = factorise(own.stiffness.plus(factors[j].pole, own.mass));
        add_elimination(layout, layout.width, finished, passes.back());
      }
    return passes;
  }

  std::vector<std::vector<double>>
  round_trips(const Record &layout, const Pencil &pencil, const std::vector<Factor> &factors)
  {
    const std::size_t                padded   = whole_packs(pencil.size());
    const Pencil                     backward = {reversed(pencil.stiffness), reversed(pencil.mass)};
    std::vector<std::vector<double>> passes;
    for (std::size_t j = 0; j <= factors.size(); ++j)
      {
        const SymmetricBand finished =
          j == 0 ? identity(pencil.size())
                 : factorise(pencil.stiffness.plus(factors[j - 1].pole, pencil.mass));
        passes.push_back(make_records(layout,
                                      padded + layout.width,
                                      padded - pencil.size(),
                                      finished,
                                      product_of(backward, factors, j)));
        add_elimination(layout, 0, finished, passes.back());
      }
    return passes;
  }
} // namespace lobatto::spectral::internal
