#pragma once

#include <lobatto/numerics/quadrature.h>

#include <vector>

namespace lobatto::internal
{
  /// Points (i, j), i + j <= degree, that crowd toward the edges of the triangle as good nodes do
  /// (Blyth and Pozrikidis's Lobatto grid).
  class LobattoLattice
  {
  public:
    explicit LobattoLattice(const unsigned int degree)
      : lobatto(gauss_lobatto(degree + 1).points)
    {
    }

    Point
    point(const std::size_t i, const std::size_t j) const
    {
      const double shift = (1 - lobatto[i] - lobatto[j] - lobatto[lobatto.size() - 1 - i - j]) / 3;
      return {lobatto[i] + shift, lobatto[j] + shift};
    }

    /// Row j, without `margin` points at each end.
    std::vector<Point>
    row(const std::size_t j, const std::size_t margin = 0) const
    {
      std::vector<Point> points;
      for (std::size_t i = margin; i + j + margin < lobatto.size(); ++i)
        points.push_back(point(i, j));
      return points;
    }

    std::vector<Point>
    interior() const
    {
      std::vector<Point> points;
      for (std::size_t j = 1; j < lobatto.size(); ++j)
        for (const Point &p : row(j, 1))
          points.push_back(p);
      return points;
    }

  private:
    std::vector<double> lobatto;
  };
} // namespace lobatto::internal
