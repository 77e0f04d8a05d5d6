// Approximate Fekete points of the tetrahedron with the origin and the unit points as vertices.
// They are a local maximum of the Vandermonde determinant among the sets that have the
// Gauss-Lobatto points on the edges and are fully symmetric: any permutation of the vertices maps
// the set on to itself. So two cells have the same nodes on their common face, however they are
// turned.
//
// Nodes are in deal.II's order: the four vertices; the inner nodes of the lines (0, 1), (1, 2),
// (2, 0), (0, 3), (1, 3) and (2, 3), each in that direction; those of the faces (0, 1, 2),
// (1, 0, 3), (0, 2, 3) and (2, 1, 3); then the interior.
#pragma once

#include <lobatto/numerics/point.h>

#include <span>
#include <vector>

namespace lobatto
{
  constexpr unsigned int max_fekete_tet_degree = 12;

  /// From the table that lobatto-points wrote. Throws an InputError for the key `Degree` unless
  /// 1 <= degree <= max_fekete_tet_degree.
  std::vector<Point>
  fekete_tet_points(unsigned int degree);

  /// log |det V| in a basis that is orthonormal on the tetrahedron with the vertex (-1, -1, -1) and
  /// edges of length 2 along the axes, as for triangles.
  double
  tet_log_vandermonde_determinant(unsigned int degree, std::span<const Point> nodes);

  /// The maximum over the tetrahedron of the sum of the Lagrange polynomials' magnitudes. The nodes
  /// must be fully symmetric, since only one of the 24 like parts of the cell is searched.
  double
  tet_lebesgue_constant(unsigned int degree, std::span<const Point> nodes);
} // namespace lobatto
