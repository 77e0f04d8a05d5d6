#include <lobatto/base/assertions.h>
#include <lobatto/base/errors.h>
#include <lobatto/base/parallel.h>

#include <algorithm>

#include "steps.h"

namespace lobatto::internal
{
  using namespace simplices;

  namespace
  {
    /// Ids have 32 bits, and deal.II numbers about five entities for each tetrahedron.
    constexpr double most_cells = 5e8;

    /// Drops the cells that share no vertex with a wanted one, and their vertices.
    void
    keep_neighbourhood(SimplexMesh &mesh, const std::function<bool(const Simplex &)> &is_wanted)
    {
      if (std::ranges::all_of(mesh.cells, is_wanted))
        return;
      const std::size_t n = mesh.dimension() + 1;
      std::vector<bool> touched(mesh.points.size());
      for (const Simplex &cell : mesh.cells)
        if (is_wanted(cell))
          for (const unsigned int vertex : std::span(cell.vertices).first(n))
            touched[vertex] = true;
      std::erase_if(mesh.cells, [&](const Simplex &cell) {
        return std::ranges::none_of(std::span(cell.vertices).first(n),
                                    [&](const unsigned int vertex) { return touched[vertex]; });
      });
      mesh.cells.shrink_to_fit();

      constexpr unsigned int    unused = std::numeric_limits<unsigned int>::max();
      std::vector<unsigned int> numbers(mesh.points.size(), unused);
      const std::vector<Point>  points = std::exchange(mesh.points, {});
      for (Simplex &cell : mesh.cells)
        for (unsigned int &vertex : std::span(cell.vertices).first(n))
          {
            if (numbers[vertex] == unused)
              {
                numbers[vertex] = mesh.points.size();
                mesh.points.push_back(points[vertex]);
              }
            vertex = numbers[vertex];
          }
    }

    /// Halves all cells that many times. Ranks own equal ranges of the final ids.
    void
    refine_own_share(SimplexMesh &mesh, const unsigned int refinements)
    {
      const unsigned int rank    = parallel::rank(mesh.communicator);
      const std::size_t  n_ranks = parallel::size(mesh.communicator);
      mesh.n_global              = mesh.cells.size() << (mesh.dimension() * refinements);
      const auto owner_of        = [&](const std::size_t id) {
        return static_cast<unsigned int>(id * n_ranks / mesh.n_global);
      };
      std::vector<FacePair> no_pairs;
      for (unsigned int level = 0; level <= refinements; ++level)
        {
          const std::size_t descendants = std::size_t(1)
                                          << (mesh.dimension() * (refinements - level));
          keep_neighbourhood(mesh, [&](const Simplex &cell) {
            return owner_of(cell.id * descendants) <= rank &&
                   rank <= owner_of((cell.id + 1) * descendants - 1);
          });
          if (level < refinements)
            halve_every_cell(mesh, no_pairs);
        }
      for (Simplex &cell : mesh.cells)
        cell.owner = owner_of(cell.id);
      const auto first = std::ranges::lower_bound(mesh.cells, rank, {}, &Simplex::owner);
      const auto last  = std::ranges::upper_bound(mesh.cells, rank, {}, &Simplex::owner);
      mesh.n_owned     = last - first;
      std::rotate(mesh.cells.begin(), first, last);
    }
  } // namespace

  SimplexMesh::SimplexMesh(const Problem &problem, MPI_Comm communicator_)
    : communicator(communicator_)
    , coarse(problem.mesh)
  {
    const Domain &domain = problem.domain;
    if (expected_cells(*coarse, domain) > most_cells)
      throw InputError("Mesh/Refinements", "the mesh would have over half a billion cells");
    std::vector<FacePair> pairs = split_coarse_cells(*this, problem.conditions());

    // Bisection spreads without a bound, and periodic images lie far apart, so either needs all
    // the cells.
    const bool is_graded   = domain.point_refinements > 0 && !domain.refine_at_points.empty();
    const bool needs_whole = is_graded || !pairs.empty();
    for (unsigned int level = 0; needs_whole && level < domain.refinements; ++level)
      halve_every_cell(*this, pairs);
    if (is_graded)
      bisect_toward_points(*this, domain, pairs);
    impose_shared_order(*this, pairs);
    refine_own_share(*this, needs_whole ? 0 : domain.refinements);

    for (Simplex &cell : cells)
      if (edge_vectors(cell.corners, coarse->dimension).determinant() < 0)
        {
          swap_vertices(cell, 1, 2);
          cell.is_mirrored = true;
        }
  }

  double
  SimplexMesh::expected_cells(const CoarseMesh &mesh, const Domain &domain)
  {
    const bool   is_solid      = mesh.dimension == 3;
    const double per_hypercube = is_solid ? 6 : 2;
    const auto   n_hypercubes  = static_cast<double>(
      std::ranges::count(mesh.cells, hypercube(mesh.dimension), &CoarseMesh::Cell::shape));

    // Each halving toward a point inside an unstructured mesh adds about this many cells.
    const double per_halving = is_solid ? 600 : 20;
    return (static_cast<double>(mesh.cells.size()) + (per_hypercube - 1) * n_hypercubes) *
             std::pow(2., mesh.dimension * domain.refinements) +
           per_halving * domain.point_refinements *
             static_cast<double>(domain.refine_at_points.size());
  }

  std::array<unsigned int, 6>
  SimplexMesh::boundaries_by_face(const Simplex &cell) const
  {
    std::array<unsigned int, 6> parts = {};
    parts.fill(interior_face);
    for (unsigned int v = 0; v <= dimension(); ++v)
      parts[face_opposite(dimension(), v)] = cell.boundaries[v];
    return parts;
  }

  void
  SimplexMesh::map(const Simplex               &cell,
                   const std::span<const Point> reference,
                   const std::span<Point>       positions,
                   const std::span<Jacobian>    jacobians) const
  {
    LOBATTO_ASSERT(positions.size() == reference.size());
    std::array<Point, 4> corners = cell.corners;
    for (unsigned int v = 0; v <= dimension() && !cell.is_curved; ++v)
      corners[v] = points[cell.vertices[v]];
    const Jacobian affine = edge_vectors(corners, dimension());
    for (std::size_t i = 0; i < reference.size(); ++i)
      positions[i] = corners[0] + affine.apply(reference[i]);
    if (!cell.is_curved)
      {
        std::ranges::fill(jacobians, affine);
        return;
      }

    thread_local std::vector<Point> in_coarse_cell;
    in_coarse_cell.assign(positions.begin(), positions.end());
    coarse->map(cell.coarse_cell, in_coarse_cell, positions, jacobians);
    for (Jacobian &jacobian : jacobians)
      jacobian.columns = {jacobian.apply(affine.columns[0]),
                          jacobian.apply(affine.columns[1]),
                          jacobian.apply(affine.columns[2])};
  }

  unsigned int
  SimplexMesh::dimension() const
  {
    return coarse->dimension;
  }

  std::size_t
  SimplexMesh::n_cells() const
  {
    return n_owned;
  }

  CellInfo
  SimplexMesh::info(const std::size_t cell) const
  {
    LOBATTO_ASSERT(cell < cells.size());
    const Simplex &simplex = cells[cell];
    return {
      shape(), simplex.is_curved, coarse->cells[simplex.coarse_cell].region, simplex.coarse_cell};
  }

  void
  SimplexMesh::map(const std::size_t            cell,
                   const std::span<const Point> reference,
                   const std::span<Point>       positions,
                   const std::span<Jacobian>    jacobians) const
  {
    map(cells[cell], reference, positions, jacobians);
  }

  std::array<Point, 8>
  SimplexMesh::vertices(const std::size_t cell) const
  {
    std::array<Point, 8> result;
    for (unsigned int v = 0; v <= dimension(); ++v)
      result[v] = points[cells[cell].vertices[v]];
    return result;
  }
} // namespace lobatto::internal
