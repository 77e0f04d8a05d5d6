#include <lobatto/grid/reference_points.h>
#include <lobatto/mesh/simplex_mesh.h>

#include <numeric>

#include "element.h"

namespace lobatto::internal::simplices
{
  namespace
  {
    FaceRule
    make_face_rule(const Element &element, const unsigned int opposite, const bool is_mirrored)
    {
      const HierarchicalBasis &basis = element.basis;
      const Entity             entity =
        basis.interior() ^ 1U << Simplex{.is_mirrored = is_mirrored}.place(opposite);
      FaceRule face{
        face_product(element.shape, face_opposite(basis.dimension, opposite), element.rule.axes[0]),
        basis.traces_on(entity)};

      // The coordinates of the face are the barycentric ones of its vertices but the first.
      std::vector<Point> on_face;
      for (const Point &point : mirror(face.points.points, is_mirrored))
        {
          Point &coordinates = on_face.emplace_back();
          for (unsigned int d = 0, later = entity & (entity - 1); later != 0; later &= later - 1)
            coordinates[d++] = point[std::countr_zero(later) - 1];
        }
      face.traces =
        HierarchicalBasis(basis.dimension - 1, basis.degree).tabulate(on_face).transposed();

      const std::vector<double> &weights  = face.points.weights;
      const double               measure  = std::reduce(weights.begin(), weights.end());
      Matrix                     weighted = face.traces;
      for (std::size_t q = 0; q < weights.size(); ++q)
        for (double &value : weighted.column(q))
          value *= weights[q] / measure;
      face.mass = multiply(face.traces, weighted, Transpose::no, Transpose::yes);
      return face;
    }
  } // namespace

  std::vector<Point>
  mirror(std::vector<Point> points, const bool is_mirrored)
  {
    if (is_mirrored)
      for (Point &point : points)
        std::swap(point[0], point[1]);
    return points;
  }

  CellRule::CellRule(const HierarchicalBasis &basis_,
                     const CellShape          shape,
                     const unsigned int       n_points)
    : basis(basis_)
  {
    for (unsigned int d = 0; d < axes.size(); ++d)
      axes[d] = d < basis.dimension ? gauss_jacobi(n_points, d, 0) : Rule1D{{0.}, {1.}};
    points[0]         = cell_quadrature(shape, 2 * n_points - 1);
    points[1]         = {mirror(points[0].points, true), points[0].weights};
    values            = basis.tabulate(points[0].points);
    values_transposed = values.transposed();
  }

  Element::Element(const CellShape shape_, const unsigned int degree)
    : shape(shape_)
    , basis(reference_cell(shape).dimension, degree)
    , rule(basis, shape, n_points(degree))
  {
    for (unsigned int opposite = 0; opposite <= basis.dimension; ++opposite)
      for (const bool is_mirrored : {false, true})
        faces.push_back(make_face_rule(*this, opposite, is_mirrored));
  }
} // namespace lobatto::internal::simplices
