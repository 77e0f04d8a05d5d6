// Triangles drawn into a depth buffer, with several samples a pixel. Each rank draws its own cells,
// and one reduction keeps the nearest of each sample.
#pragma once

#include <lobatto/numerics/reference_cell.h>
#include <lobatto/output/plot.h>

#include <mpi.h>

#include <functional>

namespace lobatto::internal
{
  struct RasterVertex
  {
    /// Pixels rightward and downward from the corner of the raster, and toward the viewer.
    Point screen;

    Point  reference;
    double value = 0;
  };

  /// The smallest and the largest finite value.
  struct Extremes
  {
    Range range = {HUGE_VAL, -HUGE_VAL};

    void
    include(const double value)
    {
      if (std::isfinite(value))
        range = {std::min(range.lower, value), std::max(range.upper, value)};
    }

    /// Over all ranks.
    Range
    reduced(MPI_Comm communicator) const;
  };

  class Raster
  {
  public:
    /// How to draw the cell that the next triangles belong to.
    struct Style
    {
      CellShape shape = CellShape::triangle;

      /// The opacity of the lines along its faces.
      double line_strength = 0;

      /// If set, it says which screen points are to be left out.
      std::function<bool(const Point &)> hidden;
    };

    Raster(int width, int height);

    void
    draw(const Style &style, const RasterVertex &a, const RasterVertex &b, const RasterVertex &c);

    /// Collective. Afterwards the first rank holds the whole picture. Returns the range of values.
    Range
    composite(MPI_Comm communicator);

    /// With an outline, after composite().
    void
    paint(Canvas &canvas, const Rectangle &area) const;

  private:
    struct Sample
    {
      double       value = 0;
      float        depth = -HUGE_VALF;
      std::uint8_t light = 0;
      std::uint8_t line  = 0;
    };

    Colour
    colour_of_sample(int x, int y) const;

    int                        n_columns;
    int                        n_rows;
    std::vector<Sample>        samples;
    std::vector<std::uint64_t> packed;
    Extremes                   extremes;
  };
} // namespace lobatto::internal
