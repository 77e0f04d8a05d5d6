// Fekete points: the nodes of the triangle (0, 0), (1, 0), (0, 1) that maximise the determinant of
// the Vandermonde matrix (Taylor, Wingate and Vincent, SIAM J. Numer. Anal. 38, 2000). On each edge
// they are the Gauss-Lobatto points.
//
// Nodes are always in deal.II's order: the three vertices; the inner nodes of the lines (0, 1),
// (1, 2) and (2, 0), each in that direction; then the interior.
#pragma once

#include <lobatto/numerics/point.h>

#include <filesystem>
#include <span>
#include <vector>

namespace lobatto
{
  constexpr unsigned int max_fekete_degree = 24;

  /// From the table that lobatto-points wrote. Throws an InputError for the key `Degree` unless
  /// 1 <= degree <= max_fekete_degree.
  std::vector<Point>
  fekete_points(unsigned int degree);

  /// The first 3 * degree nodes: those on the vertices and edges.
  std::vector<Point>
  triangle_boundary_nodes(unsigned int degree);

  /// Reads a CSV file with rows `degree,l1,l2,l3` or `l1,l2,l3` of barycentric coordinates, in any
  /// order and with an optional heading; a node is at (x, y) = (l2, l3). Interior nodes keep their
  /// order. Throws an InputError for `Fekete/Node file` unless the nodes of this degree are
  /// unisolvent and have the Lobatto points on the edges.
  std::vector<Point>
  read_node_file(const std::filesystem::path &file, unsigned int degree);

  /// log |det V| in a basis that is orthonormal on the triangle (-1, -1), (1, -1), (-1, 1), which
  /// is the convention of the literature.
  double
  log_vandermonde_determinant(unsigned int degree, std::span<const Point> nodes);

  /// The maximum over the triangle of the sum of the Lagrange polynomials' magnitudes, found by
  /// climbing from the peaks on a lattice of six times the degree.
  double
  lebesgue_constant(unsigned int degree, std::span<const Point> nodes);
} // namespace lobatto
