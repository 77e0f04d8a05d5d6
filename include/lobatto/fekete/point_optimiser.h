// Computes Fekete points. With the Lobatto nodes fixed on the edges, column-pivoted QR picks
// interior nodes from a fine lattice (Sommariva and Vianello's approximate Fekete points), and
// damped Newton steps climb to a local maximum of log |det V|. Moving node j to x multiplies the
// determinant by its Lagrange polynomial at x; so wherever one exceeds 1 on the lattice its node
// jumps there, and the climb goes on.
//
// On the tetrahedron the same steps move whole symmetry orbits, from the Lobatto grid.
#pragma once

#include <lobatto/numerics/point.h>

#include <iosfwd>
#include <vector>

namespace lobatto
{
  struct PointSet
  {
    unsigned int       degree = 0;
    std::vector<Point> nodes;
    double             log_determinant   = 0;
    double             lebesgue_constant = 0;
  };

  /// Climbs from `starts` lattices, of degree 4N, 4N + 1 and so on. Of the maxima whose Lebesgue
  /// constant is at most 1.3 N it returns that with the largest determinant; if there is none, that
  /// with the smallest Lebesgue constant.
  PointSet
  optimise_fekete_points(unsigned int degree, unsigned int starts);

  /// Writes source/fekete/point_table.inc, given the sets of degree 1, 2, and so on.
  void
  write_point_table(std::ostream &out, const std::vector<PointSet> &sets);

  /// Writes the format of read_node_file().
  void
  write_node_file(std::ostream &out, const std::vector<PointSet> &sets);

  /// Computes the fully symmetric nodes of points_tet.h, at any degree.
  PointSet
  optimise_fekete_tet_points(unsigned int degree);

  /// Writes source/fekete/point_table_tet.inc, given the sets of degree 1, 2, and so on.
  void
  write_tet_point_table(std::ostream &out, const std::vector<PointSet> &sets);

  /// Writes rows `degree,l1,l2,l3,l4` of barycentric coordinates; a node is at (l2, l3, l4).
  void
  write_tet_node_file(std::ostream &out, const std::vector<PointSet> &sets);
} // namespace lobatto
