// The tables of one degree on the reference simplex. The basis follows a cell's shared order of
// vertices, so on a mirrored cell it takes x and y the other way round.
#pragma once

#include <lobatto/numerics/quadrature.h>

#include "hierarchical_basis.h"

namespace lobatto::internal::simplices
{
  /// Turns points of a cell into those of the basis, and back.
  std::vector<Point>
  mirror(std::vector<Point> points, bool is_mirrored);

  /// A collapsed Gauss rule with the basis at its points.
  class CellRule
  {
  public:
    CellRule(const HierarchicalBasis &basis_, CellShape shape, unsigned int n_points);

    const HierarchicalBasis &basis;

    /// The rule of each collapsed coordinate; one that is beyond the dimension has one point.
    std::array<Rule1D, 3> axes;

    /// The product of those, with the first running fastest: for plain and for mirrored cells.
    std::array<ReferencePoints, 2> points;

    /// Entry (q, i) is function i at point q.
    Matrix values;
    Matrix values_transposed;
  };

  /// Points on one face, with the functions that do not vanish there.
  struct FaceRule
  {
    ReferencePoints           points;
    std::vector<unsigned int> functions;

    /// Entry (k, q) is `functions[k]` at point q.
    Matrix traces;

    /// The integrals of the products of the traces, divided by the measure of the face.
    Matrix mass;
  };

  class Element
  {
  public:
    Element(CellShape shape_, unsigned int degree);

    Element(const Element &) = delete;
    Element &
    operator=(const Element &) = delete;

    /// The number of points along each direction of a cell or a face. They integrate the mass
    /// matrix of a straight cell exactly, and from degree 4 on pass the patch test on cells of
    /// order 4.
    static unsigned int
    n_points(const unsigned int degree)
    {
      return degree + 1;
    }

    /// The rule of the face that lies opposite a vertex of the cell.
    const FaceRule &
    face(const unsigned int opposite, const bool is_mirrored) const
    {
      return faces[2 * opposite + (is_mirrored ? 1 : 0)];
    }

    CellShape         shape;
    HierarchicalBasis basis;
    CellRule          rule;

  private:
    std::vector<FaceRule> faces;
  };
} // namespace lobatto::internal::simplices
