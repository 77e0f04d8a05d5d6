// Sets of points on a reference cell that are built from a rule of one variable.
#pragma once

#include <lobatto/numerics/quadrature.h>

namespace lobatto::internal
{
  /// The product of the coordinates. A simplex takes those points whose indices sum to less than
  /// the number of coordinates. The first index runs fastest.
  ReferencePoints
  lattice(CellShape shape, const std::vector<double> &coordinates);

  /// The product of the rule, which for a simplex is collapsed onto it.
  ReferencePoints
  collapsed_product(CellShape shape, const Rule1D &rule);

  /// The product of the rule on one face, in the coordinates of the cell. On the face of a
  /// triangle the points run from its first vertex to its second.
  ReferencePoints
  face_product(CellShape shape, unsigned int face, const Rule1D &rule);

  /// The ends of that many equal parts of an interval.
  std::vector<double>
  equispaced(unsigned int intervals, double from = 0, double to = 1);
} // namespace lobatto::internal
