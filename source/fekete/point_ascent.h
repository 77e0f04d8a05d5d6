// The two climbs that triangles and tetrahedra share: of the nodes to a maximum of log |det V|, and
// of a point to a maximum of the Lebesgue function.
#pragma once

#include <lobatto/numerics/dense.h>
#include <lobatto/numerics/reference_cell.h>

#include <functional>

namespace lobatto::internal
{
  /// The derivatives of log |det V| by some parameters. The gradient is one column.
  struct DeterminantDerivatives
  {
    Matrix gradient;
    Matrix negative_hessian;
  };

  /// The parameters are the coordinates of each node in turn, from node `first` on. Entry (i, j) of
  /// `slopes[a]` is the derivative along axis a of the Lagrange polynomial of node j at node i.
  DeterminantDerivatives
  differentiate_determinant(std::span<const Matrix> slopes, std::size_t first);

  /// log |det V| as a function of the parameters that move the nodes.
  struct DeterminantLandscape
  {
    using Nodes = std::vector<Point>;

    std::function<double(const Nodes &)>                 height;
    std::function<DeterminantDerivatives(const Nodes &)> derivatives;

    /// Returns the nodes after a step in the parameters, or none if one would leave its place.
    std::function<Nodes(Nodes, const Matrix &step)> moved;
  };

  /// Takes Levenberg-Marquardt steps.
  void
  climb_to_local_maximum(const DeterminantLandscape &landscape, std::vector<Point> &nodes);

  /// A local maximum of the Lebesgue function on a lattice, with the first step of its search.
  struct LebesguePeak
  {
    Point  position;
    double height;
    double step;
  };

  /// The Lebesgue function is sampled on a lattice of this many times the degree.
  constexpr unsigned int lebesgue_lattice_factor = 6;

  /// On that lattice, a peak below this share of the highest cannot hide the global maximum.
  constexpr double lebesgue_peak_share = 0.8;

  /// Returns the sum of magnitudes in each row of a table of Lagrange polynomials.
  std::vector<double>
  lebesgue_function(const Matrix &values);

  /// Returns the greatest height that compass search reaches from any of the peaks, within a
  /// triangle or tetrahedron. It uses no derivatives, because the Lebesgue function has kinks.
  double
  highest_summit(CellShape                                            shape,
                 const std::function<Matrix(std::span<const Point>)> &lagrange_values,
                 std::vector<LebesguePeak>                            peaks);
} // namespace lobatto::internal
