// Labels for the nodes of a tetrahedron. A node of degree N has four integers that sum to N, one
// for each vertex: N times the barycentric coordinates of the equispaced node that it stands for.
// In a fully symmetric set, permuting a label permutes the barycentric coordinates of the node
// alike. So the nodes with falling labels, one for each orbit, determine all others.
#pragma once

#include <lobatto/numerics/point.h>

#include <span>
#include <vector>

namespace lobatto::internal
{
  using NodeLabel   = std::array<unsigned int, 4>;
  using Barycentric = std::array<double, 4>;

  /// The vertices of each vertex, line and face of the tetrahedron and of the cell itself, in the
  /// order in which deal.II lists their degrees of freedom.
  const std::vector<std::vector<unsigned int>> &
  tetrahedron_entities();

  /// The labels within the entity that has these vertices. The count of the second vertex runs
  /// fastest, and that of the first takes the rest.
  std::vector<NodeLabel>
  labels_within(std::span<const unsigned int> vertices, unsigned int degree);

  /// The labels of all nodes, in the order of fekete_tet_points().
  std::vector<NodeLabel>
  tetrahedron_labels(unsigned int degree);

  /// The label in falling order, which names its orbit.
  NodeLabel
  orbit_of(NodeLabel label);

  /// One label for each orbit, in rising lexicographic order.
  std::vector<NodeLabel>
  tetrahedron_orbits(unsigned int degree);

  /// Whether the orbit lies within the faces or the interior, where no formula gives its place.
  inline bool
  is_off_the_edges(const NodeLabel &orbit)
  {
    return orbit[2] > 0;
  }

  /// The point of Luo and Pozrikidis's Lobatto grid, which crowds toward the faces as good nodes
  /// do. `lobatto` holds the Gauss-Lobatto points of the label's degree.
  Point
  lobatto_grid_point(const NodeLabel &label, std::span<const double> lobatto);

  inline Barycentric
  barycentric_of(const Point &point)
  {
    return {1 - point[0] - point[1] - point[2], point[0], point[1], point[2]};
  }
} // namespace lobatto::internal
