#include <lobatto/problem/cell_inversion.h>

namespace lobatto
{
  Point
  clamp_to_cell(const CellShape shape, const Point &reference)
  {
    const ReferenceCell &cell = reference_cell(shape);

    // The projection on a simplex lowers all coordinates by one shift and cuts them off at zero.
    double shift = 0;
    if (cell.is_simplex)
      {
        Point sorted = reference;
        std::ranges::sort(sorted, std::greater<>());
        double sum = 0;
        for (unsigned int d = 0; d < cell.dimension; ++d)
          {
            sum += sorted[d];
            shift = std::max(shift, (sum - 1) / (d + 1));
          }
      }
    Point result;
    for (unsigned int d = 0; d < cell.dimension; ++d)
      result[d] = std::clamp(reference[d] - shift, 0., 1.);
    return result;
  }
} // namespace lobatto
