// The inner loop of ADI: a banded product and solve along many lines at once, a pack at a time.
// Elimination alternates its direction, so that the back substitution of one step and the
// elimination of the next share a pass over the lines.
#pragma once

#include <utility>

#include "banded.h"
#include "block.h"

namespace lobatto::spectral::internal
{
  /// Where the coefficients of one row or column stand in its record. A sweep substitutes in line
  /// i, and then has what it needs to multiply in line i - width.
  struct Record
  {
    std::size_t width;

    /// The inverse pivot, and then the multipliers of the lines just visited.
    static constexpr std::size_t substitution = 0;

    std::size_t product     = width + 1;
    std::size_t elimination = product + 2 * width + 1;
    std::size_t size        = elimination + width;
  };

  /// A step multiplies by scale (K - zero M), and then solves with K + pole M.
  struct Factor
  {
    double zero  = 0;
    double pole  = 0;
    double scale = 1;
  };

  /// The records of each pass, for `count` lines, which go forward and backward in turn. The last
  /// pass only ends the last step.
  std::vector<std::vector<double>>
  alternating_passes(const Record              &layout,
                     std::size_t                count,
                     const Pencil              &pencil,
                     const std::vector<Factor> &factors);

  /// The same for whole packs of lines that are eliminated forward and substituted backward within
  /// one pass, which ends a step and multiplies for the next.
  std::vector<std::vector<double>>
  round_trips(const Record &layout, const Pencil &pencil, const std::vector<Factor> &factors);

  /// The last few lines of a sweep, latest first.
  template <typename Pack, std::size_t width>
  struct Sweep
  {
    static constexpr Record layout = {width};

    /// Substitutes in the next line, and returns the product in the one `width` lines before it.
    Pack
    substitute(const Pack &line, const double *record)
    {
      Pack solved = record[Record::substitution] * line;
      unrolled<width>([&](const auto b) {
        solved -= record[Record::substitution + width - b] * past[width - 1 - b];
      });
      Pack product = record[layout.product] * solved;
      unrolled<2 * width>(
        [&](const auto b) { product += record[layout.product + 1 + b] * past[b]; });
      push(solved);
      return product;
    }

    Pack
    eliminate(Pack line, const double *record)
    {
      unrolled<width>([&](const auto b) {
        line -= record[layout.elimination + width - 1 - b] * past[width - 1 - b];
      });
      push(line);
      return line;
    }

    void
    push(const Pack &line)
    {
      unrolled<2 * width - 1>(
        [&](const auto b) { past[2 * width - 1 - b] = past[2 * width - 2 - b]; });
      past[0] = line;
    }

    std::array<Pack, 2 *width> past = {};
  };
} // namespace lobatto::spectral::internal
