// What every method returns. Norms, probes, fluxes and pictures are written once, on this.
#pragma once

#include <lobatto/numerics/quadrature.h>
#include <lobatto/problem/coarse_mesh.h>

#include <mpi.h>

#include <functional>

namespace lobatto
{
  /// Quadrature on a part of a cell, or on a surface within it.
  struct CutRule
  {
    /// In the cell's reference coordinates, but with the weights of real space.
    ReferencePoints points;

    /// On a surface: outward, in real space and of unit length.
    std::vector<Point> normals;

    /// On the boundary: an index into Problem::conditions().
    unsigned int boundary = interior_face;

    /// The face of the cell that it lies on, if any.
    unsigned int face = interior_face;
  };

  /// What level sets leave of a quadrilateral or hexahedron, in one phase. The solution has meaning
  /// only there, and a cell that an interface cuts is listed once for each phase.
  struct CutCell
  {
    CutRule              volume;
    std::vector<CutRule> boundaries;
    CutRule              interface;

    /// About the distance of a real position from the nearest level set; negative in this part.
    std::function<double(const Point &)> distance;
  };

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

    /// Null for a whole cell. Otherwise it has the boundaries, and lasts as long as the solution.
    const CutCell *cut = nullptr;

    /// Whether pictures show its edges.
    bool outlined = true;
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

    /// The solution of a system is that of its first component, and has the others here.
    virtual std::vector<std::shared_ptr<const Solution>>
    further_components() const
    {
      return {};
    }

    /// Returns the solution on fewer cells, if these are too many for files; otherwise null.
    virtual std::shared_ptr<const Solution>
    for_files() const
    {
      return nullptr;
    }
  };
} // namespace lobatto
