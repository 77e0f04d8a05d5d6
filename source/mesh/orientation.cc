// The sign of a cell's Jacobian determinant, by bounds and not by samples alone (after Johnen,
// Remacle and Geuzaine, J. Comput. Phys. 233, 2013). A polynomial is a positive combination of its
// Bernstein coefficients, so it is positive if they all are. If some are not, and no sample shows
// another sign, the cell is halved, which brings the coefficients closer to the values.
//
// The basis here is x^i y^j z^k (1 - x - y - z)^(n - i - j - k), or the tensor product of the
// one-dimensional one. Leaving out the binomial factors changes no sign, and makes the product of
// two polynomials the convolution of their coefficients.
#include <lobatto/numerics/dense.h>

#include <algorithm>
#include <map>

#include "cells.h"

namespace lobatto::internal
{
  namespace
  {
    /// A determinant below this share of the product of the columns' lengths is a rounding error.
    constexpr double vanishing = 1e-13;

    /// A cell that needs more pieces than this is degenerate for all practical purposes.
    constexpr std::size_t max_pieces = 4096;

    int
    sign_of(const Jacobian &jacobian)
    {
      const auto &[a, b, c]    = jacobian.columns;
      const double determinant = jacobian.determinant();
      const double scale       = std::sqrt(dot(a, a) * dot(b, b)) * norm(c);
      return std::abs(determinant) > vanishing * scale ? (determinant > 0 ? 1 : -1) : 0;
    }

    /// Bernstein polynomials of one degree on one reference cell.
    struct Basis
    {
      Basis(const CellShape shape, const int degree)
        : reference(reference_cell(shape))
      {
        const std::vector<std::array<int, 3>> exponents = lattice(shape, degree);
        for (const auto &[i, j, k] : exponents)
          points.push_back((1. / degree) * Point(i, j, k));
        Matrix values(points.size(), points.size());
        for (std::size_t column = 0; column < points.size(); ++column)
          for (std::size_t row = 0; row < points.size(); ++row)
            values(row, column) = value(degree, exponents[column], points[row]);
        from_values = inverse(values);

        const int stride = static_cast<int>(reference.dimension) * degree + 1;
        for (unsigned int factors = 1; factors <= reference.dimension; ++factors)
          for (const auto &[i, j, k] : lattice(shape, static_cast<int>(factors) * degree))
            offsets[factors - 1].push_back(i + stride * (j + stride * k));
      }

      double
      value(const int degree, const std::array<int, 3> &exponent, const Point &x) const
      {
        double product = 1;
        for (unsigned int d = 0; d < reference.dimension; ++d)
          product *= std::pow(x[d], exponent[d]) *
                     (reference.is_simplex ? 1 : std::pow(1 - x[d], degree - exponent[d]));
        const int rest = degree - exponent[0] - exponent[1] - exponent[2];
        return product * (reference.is_simplex ? std::pow(1 - x[0] - x[1] - x[2], rest) : 1);
      }

      const ReferenceCell &reference;
      std::vector<Point>   points;

      /// From the values at the points to the coefficients.
      Matrix from_values;

      /// Where the coefficients of one, two and three factors lie in an array in which the offsets
      /// of a product are sums.
      std::array<std::vector<unsigned int>, 3> offsets;
    };

    /// The degree of the Jacobian's entries. A map that is not known as a polynomial is replaced by
    /// an interpolant, whose degree is lower where the cost grows faster.
    int
    jacobian_degree(const CoarseMesh::Cell &cell, int order)
    {
      if (!cell.map)
        return 1;
      if (order == 0)
        order = cell.shape == CellShape::hexahedron    ? 4
                : cell.shape == CellShape::tetrahedron ? 7
                                                       : 10;
      return std::max(1, reference_cell(cell.shape).is_simplex ? order - 1 : order);
    }

    /// A quick sufficient test for cells that are not far from straight. Matrices M for which
    /// M J⁻¹ is positive definite form a convex cone, and none of them is singular.
    bool
    lie_in_a_cone(const std::span<const Jacobian> coefficients, const Jacobian &centre)
    {
      Jacobian inverse;
      for (Point &column : inverse.columns)
        column = centre.apply_inverse(column);
      return std::ranges::all_of(coefficients, [&](const Jacobian &coefficient) {
        const Point    x = coefficient.apply(inverse.columns[0]);
        const Point    y = coefficient.apply(inverse.columns[1]);
        const Point    z = coefficient.apply(inverse.columns[2]);
        const Jacobian s = {
          {x + Point(x[0], y[0], z[0]), y + Point(x[1], y[1], z[1]), z + Point(x[2], y[2], z[2])}};
        return x[0] > 0 && cross(s.columns[0], s.columns[1])[2] > 0 && s.determinant() > 0;
      });
    }

    /// Whether all the Bernstein coefficients of the determinant have that sign.
    bool
    determinant_has_sign(const Basis                    &basis,
                         const std::span<const Jacobian> coefficients,
                         const int                       sign)
    {
      const auto &[single, twofold, threefold] = basis.offsets;
      if (basis.reference.dimension == 1)
        return false;
      std::vector<Point> normal(twofold.back() + 1);
      for (std::size_t a = 0; a < single.size(); ++a)
        for (std::size_t b = 0; b < single.size(); ++b)
          {
            Point &sum = normal[single[a] + single[b]];
            sum        = sum + cross(coefficients[a].columns[0], coefficients[b].columns[1]);
          }
      if (basis.reference.dimension == 2)
        return std::ranges::all_of(twofold,
                                   [&](unsigned int i) { return sign * normal[i][2] > 0; });

      std::vector<double> determinant(threefold.back() + 1);
      for (const unsigned int i : twofold)
        for (std::size_t c = 0; c < single.size(); ++c)
          determinant[i + single[c]] += dot(normal[i], coefficients[c].columns[2]);
      return std::ranges::all_of(threefold,
                                 [&](unsigned int i) { return sign * determinant[i] > 0; });
    }

    /// A part of the reference cell, as the images of the origin and of the unit points.
    using Piece = std::array<Point, 4>;

    /// Cuts across the longest edge.
    std::array<Piece, 2>
    halve(const Piece &piece, const ReferenceCell &reference)
    {
      std::pair<unsigned int, unsigned int> longest = {0, 1};
      for (unsigned int a = 0; a < (reference.is_simplex ? reference.dimension : 1); ++a)
        for (unsigned int b = a + 1; b <= reference.dimension; ++b)
          if (norm(piece[b] - piece[a]) > norm(piece[longest.second] - piece[longest.first]))
            longest = {a, b};
      const auto [a, b] = longest;
      const Point step  = 0.5 * (piece[b] - piece[a]);

      std::array<Piece, 2> halves = {piece, piece};
      halves[0][b]                = piece[a] + step;
      for (unsigned int v = 0; v <= reference.dimension; ++v)
        if (reference.is_simplex ? v == a : v != b)
          halves[1][v] = piece[v] + step;
      return halves;
    }

    /// Holds the work arrays for the cells of one shape and degree.
    class SignFinder
    {
    public:
      SignFinder(const CellShape shape, const int degree)
        : basis(shape, degree)
        , points(basis.points.size())
        , positions(points.size())
        , values(points.size())
        , coefficients(points.size())
      {
      }

      int
      find(const CoarseMesh &mesh, const std::size_t cell)
      {
        pieces.assign(1, {Point(), Point(1, 0, 0), Point(0, 1, 0), Point(0, 0, 1)});
        int sign = 0;
        for (std::size_t next = 0; next < pieces.size(); ++next)
          {
            sample(mesh, cell, pieces[next]);
            sign = next == 0 ? sign_of(values[0]) : sign;
            if (sign == 0 || next == max_pieces ||
                std::ranges::any_of(values, [&](const Jacobian &j) { return sign_of(j) != sign; }))
              return 0;
            if (!is_certain(sign))
              for (const Piece &half : halve(pieces[next], basis.reference))
                pieces.push_back(half);
          }
        return sign;
      }

    private:
      void
      sample(const CoarseMesh &mesh, const std::size_t cell, const Piece &piece)
      {
        const Jacobian axes = {{piece[1] - piece[0], piece[2] - piece[0], piece[3] - piece[0]}};
        for (std::size_t q = 0; q < points.size(); ++q)
          points[q] = piece[0] + axes.apply(basis.points[q]);
        mesh.map(cell, points, positions, values);
      }

      bool
      is_certain(const int sign)
      {
        constexpr std::size_t n_entries = sizeof(Jacobian) / sizeof(double);
        const std::size_t     n         = points.size();
        blas::gemm(Transpose::no,
                   Transpose::yes,
                   n_entries,
                   n,
                   n,
                   1,
                   reinterpret_cast<const double *>(values.data()),
                   n_entries,
                   basis.from_values.data(),
                   n,
                   0,
                   reinterpret_cast<double *>(coefficients.data()),
                   n_entries);
        Jacobian sum = {{Point(), Point(), Point()}};
        for (const Jacobian &value : values)
          for (unsigned int d = 0; d < 3; ++d)
            sum.columns[d] = sum.columns[d] + value.columns[d];
        return lie_in_a_cone(coefficients, sum) || determinant_has_sign(basis, coefficients, sign);
      }

      Basis                 basis;
      std::vector<Piece>    pieces;
      std::vector<Point>    points;
      std::vector<Point>    positions;
      std::vector<Jacobian> values;
      std::vector<Jacobian> coefficients;
    };
  } // namespace

  int
  orientation(const CoarseMesh &mesh, const std::size_t cell, const int order)
  {
    const CoarseMesh::Cell &entry     = mesh.cells[cell];
    const ReferenceCell    &reference = reference_cell(entry.shape);
    if (!entry.map && (reference.is_simplex || reference.dimension == 1))
      {
        Jacobian jacobian;
        for (unsigned int d = 0; d < reference.dimension; ++d)
          jacobian.columns[d] =
            mesh.vertices[entry.vertices[d + 1]] - mesh.vertices[entry.vertices[0]];
        return sign_of(jacobian);
      }
    thread_local std::map<std::pair<CellShape, int>, SignFinder> finders;
    const int degree = jacobian_degree(entry, order);
    return finders.try_emplace({entry.shape, degree}, entry.shape, degree)
      .first->second.find(mesh, cell);
  }
} // namespace lobatto::internal
