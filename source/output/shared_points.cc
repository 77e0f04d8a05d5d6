#include <lobatto/base/assertions.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "shared_points.h"

namespace lobatto::internal
{
  namespace
  {
    constexpr std::size_t value_column = 3;

    /// Blocks spare the copy, and the doubled memory, of one growing array.
    constexpr std::size_t rows_per_block = 4096;

    /// Two cells compute the same coordinate or value to within this share of the largest.
    constexpr double rounding = 1e-12;

    /// Points are hashed by a grid of this many boxes to the radius. Rounding seldom puts the
    /// copies of a point in two boxes, and then they merely stay apart.
    constexpr double boxes_per_radius = 1e9;
  } // namespace

  SharedPoints::SharedPoints(const std::size_t row_width, const double radius)
    : width(row_width)
    , scale(radius)
    , table(rows_per_block)
  {
    LOBATTO_ASSERT(width > value_column);
  }

  void
  SharedPoints::add_cell(const std::span<const double> rows,
                         const unsigned int            region,
                         std::vector<std::int64_t>    &numbers)
  {
    LOBATTO_ASSERT(rows.size() % width == 0);
    double largest = 0;
    for (std::size_t i = value_column; i < rows.size(); i += width)
      largest = std::isfinite(rows[i]) ? std::max(largest, std::abs(rows[i])) : largest;

    for (std::size_t first = 0; first < rows.size(); first += width)
      {
        const double     *row   = &rows[first];
        const std::size_t point = find_or_add(row, region, rounding * largest);
        numbers.push_back(static_cast<std::int64_t>(point));
        if (const unsigned int n_cells = ++tallies[point].n_cells; n_cells > 1)
          {
            double      *mean   = row_of(point);
            const double weight = 1. / n_cells;
            for (std::size_t k = value_column + 1; k < width; ++k)
              mean[k] += weight * (row[k] - mean[k]);
          }
      }
  }

  std::size_t
  SharedPoints::find_or_add(const double      *row,
                            const unsigned int region,
                            const double       value_tolerance)
  {
    const auto agrees = [&](const std::size_t point) {
      const double *other = row_of(point);
      const auto    gap   = [&](const std::size_t k) { return std::abs(row[k] - other[k]); };
      return gap(0) + gap(1) + gap(2) <= rounding * scale && gap(value_column) <= value_tolerance &&
             tallies[point].region == region;
    };
    std::size_t slot = home_of(row);
    for (; table[slot] != 0; slot = (slot + 1) & (table.size() - 1))
      if (agrees(table[slot] - 1))
        return table[slot] - 1;

    if (size() % rows_per_block == 0)
      row_blocks.emplace_back().reserve(rows_per_block * width);
    row_blocks.back().insert(row_blocks.back().end(), row, row + width);
    tallies.push_back({region});
    LOBATTO_ASSERT(size() < std::numeric_limits<std::uint32_t>::max());
    table[slot] = static_cast<std::uint32_t>(size());
    if (2 * size() > table.size())
      grow_table();
    return size() - 1;
  }

  double *
  SharedPoints::row_of(const std::size_t point)
  {
    return &row_blocks[point / rows_per_block][point % rows_per_block * width];
  }

  std::size_t
  SharedPoints::home_of(const double *row) const
  {
    // The odd shift keeps round coordinates off the walls of the boxes. The multiplier is 2^64 over
    // the golden ratio, which mixes into the high bits.
    const double  factor = boxes_per_radius / scale;
    std::uint64_t hash   = 0;
    for (std::size_t d = 0; d < 3; ++d)
      hash =
        (hash ^ (hash >> 32U) ^ static_cast<std::uint64_t>(std::llrint(factor * row[d] + 0.137))) *
        0x9E3779B97F4A7C15U;
    return (hash >> 32U) & (table.size() - 1);
  }

  void
  SharedPoints::grow_table()
  {
    table.assign(4 * table.size(), 0);
    for (std::size_t point = 0; point < size(); ++point)
      {
        std::size_t slot = home_of(row_of(point));
        while (table[slot] != 0)
          slot = (slot + 1) & (table.size() - 1);
        table[slot] = static_cast<std::uint32_t>(point + 1);
      }
  }
} // namespace lobatto::internal
