// What every method returns. Norms, probes, fluxes and pictures are written once, on this.
#pragma once

#include <lobatto/numerics/quadrature.h>
#include <lobatto/problem/coarse_mesh.h>

#include <mpi.h>

#include <functional>

namespace lobatto
{
  struct SolutionCell
  {
    CellShape shape = CellShape::triangle;

    /// The polynomial degree of the solution in reference coordinates.
    unsigned int degree = 1;

    /// False if the geometry is the affine or multilinear map of the vertices.
    bool curved = false;

    /// An index into Problem::equations().
    unsigned int region = 0;

    /// For each face, an index into Problem::conditions() or `interior_face`.
    std::array<unsigned int, 6> boundaries =
      {interior_face, interior_face, interior_face, interior_face, interior_face, interior_face};
  };

  /// One cell at some reference points. The evaluator sizes the arrays that it fills.
  struct Samples
  {
    std::vector<Point>    positions;
    std::vector<Jacobian> jacobians;
    std::vector<double>   values;

    /// In real coordinates.
    std::vector<Point> gradients;
  };

  /// Each choice includes those before it.
  enum class Sampled
  {
    geometry, ///< Positions and Jacobians.
    values,
    gradients
  };

  /// Fills the samples of the cell with the given index. Not for use by two threads at once.
  using CellEvaluator = std::function<void(std::size_t cell, Samples &samples)>;

  /// A piecewise polynomial on cells shared among ranks. It stays valid after its solver has solved
  /// again or is gone. No member communicates.
  class Solution
  {
  public:
    virtual ~Solution() = default;

    virtual unsigned int
    dimension() const = 0;

    virtual MPI_Comm
    communicator() const = 0;

    /// The cells of this rank; there may be none.
    virtual std::size_t
    n_cells() const = 0;

    virtual SolutionCell
    cell(std::size_t index) const = 0;

    /// Prepares for the same points on any cells of one shape. The evaluator copies what it needs
    /// of the points, and must not outlive the solution.
    virtual CellEvaluator
    evaluator(CellShape shape, const ReferencePoints &points, Sampled sampled) const = 0;
  };
} // namespace lobatto
