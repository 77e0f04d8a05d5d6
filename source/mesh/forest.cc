#include <lobatto/base/errors.h>
#include <lobatto/mesh/cell_locator.h>
#include <lobatto/mesh/make_mesh.h>
#include <lobatto/mesh/plain_box.h>
#include <lobatto/mesh/split.h>

#include <algorithm>
#include <bit>

#include "forest_backend.h"

namespace lobatto
{
  namespace
  {
    std::shared_ptr<const internal::ForestBackend>
    make_trees(const CoarseMesh        &mesh,
               const unsigned int       refinements,
               const std::vector<bool> &periodic,
               MPI_Comm                 communicator)
    {
      const auto pairs = internal::match_periodic_faces(mesh, periodic);
      return mesh.dimension == 2
               ? internal::make_backend<2>(mesh, pairs, refinements, communicator)
               : internal::make_backend<3>(mesh, pairs, refinements, communicator);
    }

    /// Turns the factors of two in a box's subdivisions into refinements, which multigrid can undo.
    std::shared_ptr<const CoarseMesh>
    fewest_trees(const Problem &problem, unsigned int &refinements, MPI_Comm communicator)
    {
      Domain       domain = problem.domain;
      unsigned int shared = 0;
      for (unsigned int k = 0; k < problem.dimension; ++k)
        shared |= domain.subdivisions[k];
      const unsigned int halvings = std::countr_zero(shared);
      if (halvings > 0 && internal::is_plain_box(problem))
        {
          for (unsigned int k = 0; k < problem.dimension; ++k)
            domain.subdivisions[k] >>= halvings;
          auto box = make_mesh(problem.dimension, domain, communicator);
          if (box->boundaries.parts == problem.mesh->boundaries.parts)
            {
              refinements += halvings;
              return box;
            }
        }
      return std::make_shared<CoarseMesh>(split_into_hypercubes(*problem.mesh));
    }

    /// The reference coordinates of each point in every tree that holds it, or else in the nearest.
    std::multimap<unsigned, Point>
    find_in_trees(const CoarseMesh &mesh, const std::vector<Point> &points)
    {
      using namespace internal;
      constexpr Reach                reach{.share_of_cell = 0.01};
      std::multimap<unsigned, Point> found;
      if (points.empty())
        return found;
      const CoarseMeshMaps maps(mesh);
      const CellLocator    locator(maps, reach, points);
      for (const Point &point : points)
        {
          const std::vector<CellHit> hits = locator.cells_near(point);
          if (hits.empty())
            throw InputError("Mesh/Refine at points",
                             format_point(point, mesh.dimension) + " lies outside the mesh");
          // Mesh generators leave this much noise in the vertices.
          constexpr double noise = 1e-10;
          const double     least = std::ranges::min(hits, {}, &CellHit::distance).distance;
          for (const CellHit &hit : hits)
            if (hit.distance <= least + noise * maps.box(hit.cell).diameter())
              found.emplace(hit.cell, hit.reference);
        }
      return found;
    }

    std::vector<bool>
    flag_cells_at(const Forest &forest, const std::multimap<unsigned, Point> &points)
    {
      std::vector<bool> flags;
      for (const Octant &cell : forest.cells())
        {
          const auto [first, last] = points.equal_range(cell.tree);
          flags.push_back(std::any_of(first, last, [&](const auto &entry) {
            const Point offset = entry.second - cell.to_tree({});
            return std::ranges::min(offset) > -1e-11 &&
                   std::ranges::max(offset) < cell.size() + 1e-11;
          }));
        }
      return flags;
    }

    void
    check_depth(const unsigned int level, const unsigned int dimension, const std::string &key)
    {
      if (level > Forest::max_level(dimension))
        throw InputError(key,
                         "a cell can be halved at most " +
                           std::to_string(Forest::max_level(dimension)) + " times in " +
                           std::to_string(dimension) + "D, not " + std::to_string(level));
    }
  } // namespace

  bool
  Octant::contains(const Octant &other) const
  {
    if (tree != other.tree || level > other.level)
      return false;
    return std::ranges::equal(position, other.position, {}, {}, [&](const std::uint32_t x) {
      return x >> (other.level - level);
    });
  }

  bool
  Octant::touches_tree_face(const unsigned int face) const
  {
    return position[face / 2] == (face % 2 == 0 ? 0 : (1U << level) - 1);
  }

  void
  map_octant(const CoarseMesh            &mesh,
             const Octant                &octant,
             const std::span<const Point> reference,
             const std::span<Point>       positions,
             const std::span<Jacobian>    jacobians)
  {
    std::vector<Point> in_tree(reference.size());
    std::ranges::transform(
      reference, in_tree.begin(), [&](const Point &point) { return octant.to_tree(point); });
    mesh.map(octant.tree, in_tree, positions, jacobians);
    for (Jacobian &jacobian : jacobians)
      for (unsigned int k = 0; k < mesh.dimension; ++k)
        jacobian.columns[k] = octant.size() * jacobian.columns[k];
  }

  Forest::Forest(std::shared_ptr<const CoarseMesh> mesh,
                 const unsigned int                refinements,
                 const std::vector<bool>          &periodic,
                 MPI_Comm                          communicator)
    : coarse(std::move(mesh))
    , backend(make_trees(*coarse, refinements, periodic, communicator))
    , leaves(backend->cells())
  {
    backend->find_neighbours(ghost_leaves, interior_faces);
  }

  Forest::Forest(std::shared_ptr<const CoarseMesh>              mesh,
                 std::shared_ptr<const internal::ForestBackend> forest,
                 std::vector<Point>                             vertices)
    : coarse(std::move(mesh))
    , backend(std::move(forest))
    , leaves(backend->cells())
    , leaf_vertices(std::move(vertices))
  {
    backend->find_neighbours(ghost_leaves, interior_faces);
  }

  unsigned int
  Forest::max_level(const unsigned int dimension)
  {
    return dimension == 2 ? 29 : 18;
  }

  Forest
  Forest::refined(const std::vector<bool> &flags) const
  {
    return {coarse, backend->refined(flags)};
  }

  Forest
  Forest::partitioned(const std::vector<unsigned int> &weights) const
  {
    return {coarse, backend->partitioned(weights)};
  }

  NodeNumbers
  Forest::number_nodes(const unsigned int degree) const
  {
    return backend->number_nodes(degree);
  }

  MPI_Comm
  Forest::communicator() const
  {
    return backend->communicator();
  }

  std::uint64_t
  Forest::n_global_cells() const
  {
    return backend->n_global_cells();
  }

  std::vector<ForestFace>
  Forest::tree_faces() const
  {
    return backend->tree_faces();
  }

  unsigned int
  Forest::boundary(const Octant &octant, const unsigned int face) const
  {
    return octant.touches_tree_face(face) ? coarse->cells[octant.tree].boundaries[face]
                                          : interior_face;
  }

  void
  Forest::map(const Octant                &octant,
              const std::span<const Point> reference,
              const std::span<Point>       positions,
              const std::span<Jacobian>    jacobians) const
  {
    map_octant(*coarse, octant, reference, positions, jacobians);
  }

  void
  Forest::map(const std::size_t            cell,
              const std::span<const Point> reference,
              const std::span<Point>       positions,
              const std::span<Jacobian>    jacobians) const
  {
    if (leaf_vertices.empty())
      return map(leaves[cell], reference, positions, jacobians);
    const std::size_t n = 1U << dimension();
    map_straight_cell(
      hypercube(dimension()), {&leaf_vertices[n * cell], n}, reference, positions, jacobians);
  }

  bool
  Forest::affine_map(const std::size_t cell, Point &origin, Jacobian &jacobian) const
  {
    const std::size_t   n = 1U << dimension();
    internal::AffineMap map;
    if (!leaf_vertices.empty())
      {
        if (!find_affine_map(hypercube(dimension()), {&leaf_vertices[n * cell], n}, map))
          return false;
      }
    else if (const Octant &octant = leaves[cell];
             internal::CoarseMeshMaps(*coarse).affine_map(octant.tree, map))
      map = internal::restrict_to_octant(map, octant, dimension());
    else
      return false;
    origin   = map.origin;
    jacobian = map.jacobian;
    return true;
  }

  internal::AffineMap
  internal::restrict_to_octant(AffineMap tree, const Octant &octant, const unsigned int dimension)
  {
    tree.origin = tree.origin + tree.jacobian.apply(octant.to_tree({}));
    for (unsigned int d = 0; d < dimension; ++d)
      tree.jacobian.columns[d] = octant.size() * tree.jacobian.columns[d];
    return tree;
  }

  Forest
  make_forest(const Problem &problem, MPI_Comm communicator)
  {
    const Domain &domain      = problem.domain;
    unsigned int  refinements = domain.refinements;
    const auto    mesh        = fewest_trees(problem, refinements, communicator);
    const auto    rounds      = domain.refine_at_points.empty() ? 0 : domain.point_refinements;
    check_depth(refinements, mesh->dimension, "Mesh/Refinements");
    check_depth(refinements + rounds, mesh->dimension, "Mesh/Point refinements");

    const std::multimap<unsigned, Point> points = find_in_trees(*mesh, domain.refine_at_points);

    Forest forest(mesh, refinements, internal::periodic_parts(problem.conditions()), communicator);
    for (unsigned int round = 0; round < rounds; ++round)
      forest = forest.refined(flag_cells_at(forest, points));
    return forest;
  }

  double
  count_forest_cells(const Problem &problem)
  {
    double children = 0;
    bool   split    = false;
    for (const CoarseMesh::Cell &cell : problem.mesh->cells)
      {
        children += static_cast<double>(reference_cell(cell.shape).vertices.size());
        split = split || reference_cell(cell.shape).is_simplex;
      }
    return (split ? children : static_cast<double>(problem.mesh->cells.size())) *
           std::pow(1U << problem.dimension, problem.domain.refinements);
  }
} // namespace lobatto
