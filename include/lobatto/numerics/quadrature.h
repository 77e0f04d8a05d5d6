// Gauss rules of any degree. Simplices use collapsed (Duffy) products of Gauss-Jacobi rules.
#pragma once

#include <lobatto/numerics/reference_cell.h>

#include <array>
#include <vector>

namespace lobatto
{
  /// A rule on [0, 1], with points in increasing order.
  struct Rule1D
  {
    std::vector<double> points;
    std::vector<double> weights;
  };

  /// n points, exact to degree 2n - 1 under the weight (1 - x)^alpha x^beta.
  Rule1D
  gauss_jacobi(unsigned int n, double alpha, double beta);

  /// n points, exact to degree 2n - 1.
  Rule1D
  gauss(unsigned int n);

  /// n >= 2 points with both ends among them, exact to degree 2n - 3.
  Rule1D
  gauss_lobatto(unsigned int n);

  /// Points of a reference cell.
  struct ReferencePoints
  {
    std::vector<Point> points;

    /// Empty unless the points are a quadrature rule.
    std::vector<double> weights;

    /// If not empty, the points are the product of these coordinates, one list a dimension, with x
    /// running fastest. Evaluators use this for sum factorisation.
    std::vector<std::vector<double>> axes;
  };

  /// The product of one rule a dimension. A rule may lack weights; then the result does too.
  ReferencePoints
  tensor_product(const std::vector<Rule1D> &rules);

  /// Exact to the given degree: the total one on simplices, and in each variable on hypercubes.
  ReferencePoints
  cell_quadrature(CellShape shape, unsigned int degree);

  /// A rule of that degree on one face, in the coordinates of the cell. With the cell's Jacobian J,
  /// `weight * J.apply_cofactor(face_normals[face])` is the real normal times the real area.
  ReferencePoints
  face_quadrature(CellShape shape, unsigned int face, unsigned int degree);
} // namespace lobatto
