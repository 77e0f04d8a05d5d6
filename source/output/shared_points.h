// Joins the points that the cells of a continuous solution have in common. Tetrahedra of degree 2
// have ten points each but fewer than two of their own, so this makes a file several times smaller.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace lobatto::internal
{
  /// A point is a row of numbers: three coordinates, the value of u, and any further data. Points
  /// are joined if they agree in region, place and value, and their further data are then averaged.
  class SharedPoints
  {
  public:
    /// No point lies much further than `radius` from the origin.
    SharedPoints(std::size_t row_width, double radius);

    /// Takes the rows of one cell, and appends the number of each of its points to `numbers`.
    void
    add_cell(std::span<const double> rows, unsigned int region, std::vector<std::int64_t> &numbers);

    std::size_t
    size() const
    {
      return tallies.size();
    }

    /// The rows of all points in the order of their numbers, a whole number of rows to a block.
    const std::vector<std::vector<double>> &
    blocks() const
    {
      return row_blocks;
    }

  private:
    struct Tally
    {
      unsigned int region  = 0;
      unsigned int n_cells = 0;
    };

    /// Returns the number of the point, which is new unless an earlier one agrees with it.
    std::size_t
    find_or_add(const double *row, unsigned int region, double value_tolerance);

    double *
    row_of(std::size_t point);

    /// Where the search for a point starts in the hash table.
    std::size_t
    home_of(const double *row) const;

    void
    grow_table();

    std::size_t                      width;
    double                           scale;
    std::vector<std::vector<double>> row_blocks;
    std::vector<Tally>               tallies;

    /// A hash table with linear probing. An entry is the number of a point plus 1, or 0 if free.
    std::vector<std::uint32_t> table;
  };
} // namespace lobatto::internal
