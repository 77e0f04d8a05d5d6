// Gmsh's Lagrange elements, with the tables that curving them needs.
//
// Every shape but the pyramid is a product of simplices: a prism is a triangle times a line. So a
// point has barycentric coordinates in each factor, and an *entity* of the cell (an edge, a face or
// the interior) is the set of the coordinates that do not vanish on it. A displacement that is
// given on an entity, and is zero on the entity's boundary, is blended into the cell as
//
//   d(x) = d(P x) w(x) / w(P x),
//
// where P projects onto the entity and w is the product of the entity's coordinates. This is
// linear blending on hypercubes. On simplices it gives a polynomial of the same degree.
#pragma once

#include <lobatto/numerics/dense.h>
#include <lobatto/numerics/point.h>

#include <vector>

namespace lobatto::internal::cad
{
  /// The values are Gmsh's codes of the elements of first order.
  enum class Family
  {
    line          = 1,
    triangle      = 2,
    quadrilateral = 3,
    tetrahedron   = 4,
    hexahedron    = 5,
    prism         = 6,
    pyramid       = 7,
    point         = 15
  };

  unsigned int
  n_vertices(Family family);

  struct LagrangeCell
  {
    /// An edge, a face or the interior.
    struct Entity
    {
      std::vector<unsigned int> vertices;
      std::vector<unsigned int> nodes;

      /// The function w, scaled to a maximum of one: its value at each of the entity's nodes, and
      /// its gradient at each sample point.
      std::vector<double> mode;
      std::vector<Point>  mode_gradients;
    };

    int          gmsh_type = 0;
    unsigned int dimension = 0;

    /// On the unit cube or simplex, in Gmsh's order, which starts with the vertices.
    std::vector<Point> nodes;

    /// Those that hold nodes, by rising dimension.
    std::vector<Entity> entities;

    /// The linear or multilinear function of each vertex (columns) at each node (rows).
    Matrix hats;

    /// The displacement of each node (rows) that a unit bubble at each node (columns) brings.
    Matrix blend;

    /// The gradients of all nodes' functions at each sample point, as [point][node]. The points
    /// are a lattice that starts with the vertices.
    std::vector<std::vector<Point>> sample_gradients;

    /// Likewise for the functions of the vertices in a straight cell.
    std::vector<std::vector<Point>> hat_gradients;

    /// Like `sample_gradients`, at the points of a Gauss rule with these weights; for 2D shapes
    /// only.
    std::vector<std::vector<Point>> gauss_gradients;
    std::vector<double>             gauss_weights;
  };

  /// Gmsh must be running. There is none for points and pyramids.
  const LagrangeCell &
  lagrange_cell(Family family, int order);

  /// The Jacobian at a point where the nodes' functions have these gradients. The columns beyond
  /// the cell's dimension are zero.
  Jacobian
  jacobian_of(std::span<const Point> positions, std::span<const Point> gradients);
} // namespace lobatto::internal::cad
