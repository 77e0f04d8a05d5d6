#include <lobatto/analysis/flux_balance.h>

namespace lobatto::internal
{
  void
  VolumeTerm::add(const std::span<const double> weighted)
  {
    simd::run([this, weighted] {
      double sum       = 0;
      double magnitude = 0;
#pragma omp simd reduction(+ : sum, magnitude)
      for (std::size_t i = 0; i < weighted.size(); ++i) // NOLINT(modernize-loop-convert)
        {
          sum += weighted[i];
          magnitude += std::abs(weighted[i]);
        }
      net += sum;
      gross += magnitude;
    });
  }

  BoundaryResiduals::Cell *
  BoundaryResiduals::find(const std::size_t index)
  {
    const auto found = std::ranges::lower_bound(cells, index, {}, &Cell::index);
    return found != cells.end() && found->index == index ? &*found : nullptr;
  }

  unsigned int
  BoundaryResiduals::n_tests(const CellShape shape) const
  {
    return tests == Tests::constants ? 1 : reference_cell(shape).vertices.size();
  }

  void
  BoundaryResiduals::add_moments(const MappedPoints           &points,
                                 const std::size_t             slot,
                                 const std::span<const double> weighted,
                                 const double                  sign,
                                 std::array<double, 8>        &sums) const
  {
    LOBATTO_ASSERT(weighted.size() == points.size());
    const bool is_simplex = reference_cell(points.infos[slot].shape).is_simplex;

    // These are the moments against 1, x, y, xy, z, xz, yz and xyz.
    std::array<double, 8> moments = {};
    for (std::size_t q = 0; q < points.n_points; ++q)
      {
        const std::size_t i = points.index(slot, q);
        moments[0] += weighted[i];
        if (tests == Tests::constants)
          continue;
        Point point = points.rule->points[q];
        for (unsigned int d = 0; d < points.dimension && tests == Tests::box_hats; ++d)
          point[d] = (points.positions[d][i] - box.lower[d]) / (box.upper[d] - box.lower[d]);
        const auto [x, y, z] = static_cast<const std::array<double, 3> &>(point);
        const double value   = weighted[i];
        moments[1] += value * x;
        moments[2] += value * y;
        moments[3] += value * x * y;
        moments[4] += value * z;
        moments[5] += value * x * z;
        moments[6] += value * y * z;
        moments[7] += value * x * y * z;
      }
    if (is_simplex)
      moments = {
        moments[0] - moments[1] - moments[2] - moments[4], moments[1], moments[2], moments[4]};
    else
      for (const unsigned int bit : {1U, 2U, 4U})
        for (unsigned int v = 0; v < moments.size(); ++v)
          if ((v & bit) == 0)
            moments[v] -= moments[v | bit];
    for (std::size_t v = 0; v < sums.size(); ++v)
      sums[v] += sign * moments[v];
  }
} // namespace lobatto::internal
