#include <lobatto/base/errors.h>
#include <lobatto/mesh/make_mesh.h>
#include <lobatto/mesh/split.h>
#include <lobatto/problem/cell_inversion.h>

#include <algorithm>
#include <bit>

#include "forest_backend.h"

namespace lobatto
{
  namespace
  {
    std::shared_ptr<const internal::ForestBackend>
    plant(const CoarseMesh        &mesh,
          const unsigned int       refinements,
          const std::vector<bool> &periodic,
          MPI_Comm                 communicator)
    {
      const auto pairs = internal::match_periodic_faces(mesh, periodic);
      return mesh.dimension == 2
               ? internal::make_backend<2>(mesh, pairs, refinements, communicator)
               : internal::make_backend<3>(mesh, pairs, refinements, communicator);
    }

    /// The edges of a cell from its first vertex, if they span all of it.
    bool
    find_affine_map(const std::span<const Point> vertices, Jacobian &jacobian)
    {
      const unsigned int dimension = std::countr_zero(vertices.size());
      double             shortest  = std::numeric_limits<double>::max();
      jacobian                     = {};
      for (unsigned int k = 0; k < dimension; ++k)
        {
          jacobian.columns[k] = vertices[1U << k] - vertices[0];
          shortest            = std::min(shortest, norm(jacobian.columns[k]));
        }
      const double tolerance = 1e-14 * shortest + 1e-15 * norm(vertices[0]);
      for (unsigned int v = 3; v < vertices.size(); ++v)
        if (norm(vertices[0] + jacobian.apply(Point(v & 1U, v >> 1U & 1U, v >> 2U)) - vertices[v]) >
            tolerance)
          return false;
      return true;
    }

    bool
    is_plain_box(const CoarseMesh &mesh, const Domain &domain)
    {
      if (!domain.file.empty() || domain.shape != Shape::box || !domain.vertex_map.empty() ||
          mesh.regions.parts.size() != 1)
        return false;
      std::size_t n_cells = 1;
      for (unsigned int k = 0; k < mesh.dimension; ++k)
        n_cells *= domain.subdivisions[k];
      const auto on_grid = [&](const Point &x) {
        for (unsigned int k = 0; k < mesh.dimension; ++k)
          {
            const double i = domain.subdivisions[k] * (x[k] - domain.lower_corner[k]) /
                             (domain.upper_corner[k] - domain.lower_corner[k]);
            if (std::abs(i - std::clamp<double>(std::round(i), 0, domain.subdivisions[k])) > 1e-9)
              return false;
          }
        return true;
      };
      // The parts of a box's boundary have the numbers of the faces that lie on them.
      const auto keeps_its_sides = [&](const CoarseMesh::Cell &cell) {
        for (unsigned int face = 0; face < 2 * mesh.dimension; ++face)
          if (cell.boundaries[face] != interior_face && cell.boundaries[face] != face)
            return false;
        return true;
      };
      return mesh.cells.size() == n_cells && std::ranges::all_of(mesh.vertices, on_grid) &&
             std::ranges::all_of(mesh.cells, [&](const CoarseMesh::Cell &cell) {
               return cell.shape == hypercube(mesh.dimension) && !cell.map && keeps_its_sides(cell);
             });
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
      if (halvings > 0 && is_plain_box(*problem.mesh, domain))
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

    bool
    is_near(const CoarseMesh &mesh, const CoarseMesh::Cell &cell, const Point &point)
    {
      const Point &first = mesh.vertices[cell.vertices[0]];
      double       reach = 0;
      for (unsigned int v = 1; v < 1U << mesh.dimension; ++v)
        reach = std::max(reach, norm(mesh.vertices[cell.vertices[v]] - first));
      return norm(point - first) < 2 * reach;
    }

    /// The point's reference coordinates in every tree that holds it, or else in the nearest one.
    void
    find_in_trees(const CoarseMesh &mesh, const Point &point, std::multimap<unsigned, Point> &found)
    {
      std::multimap<double, std::pair<unsigned int, Point>> near;
      for (unsigned int tree = 0; tree < mesh.cells.size(); ++tree)
        if (is_near(mesh, mesh.cells[tree], point))
          {
            const auto map = [&](const Point &reference, Point &position, Jacobian &jacobian) {
              mesh.map(tree, {&reference, 1}, {&position, 1}, {&jacobian, 1});
            };
            const CellInverse inverse = invert_cell_map(mesh.cells[tree].shape, map, point);
            near.insert({inverse.distance, {tree, inverse.reference}});
          }
      const auto size = [&](const unsigned int tree) {
        const auto &vertices = mesh.cells[tree].vertices;
        return norm(mesh.vertices[vertices[3]] - mesh.vertices[vertices[0]]);
      };
      if (near.empty() || near.begin()->first > 0.01 * size(near.begin()->second.first))
        throw InputError("Mesh/Refine at points",
                         format_point(point, mesh.dimension) + " lies outside the mesh");
      for (const auto &[distance, place] : near)
        if (distance <= near.begin()->first + 1e-10 * size(place.first))
          found.insert(place);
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
    , backend(plant(*coarse, refinements, periodic, communicator))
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
    const std::size_t n = 1U << dimension();
    if (!leaf_vertices.empty())
      {
        origin = leaf_vertices[n * cell];
        return find_affine_map({&leaf_vertices[n * cell], n}, jacobian);
      }
    const Octant           &octant = leaves[cell];
    const CoarseMesh::Cell &tree   = coarse->cells[octant.tree];
    std::array<Point, 8>    vertices;
    for (std::size_t v = 0; v < n; ++v)
      vertices[v] = coarse->vertices[tree.vertices[v]];
    if (tree.map || !find_affine_map({vertices.data(), n}, jacobian))
      return false;
    origin = vertices[0] + jacobian.apply(octant.to_tree({}));
    for (unsigned int k = 0; k < dimension(); ++k)
      jacobian.columns[k] = octant.size() * jacobian.columns[k];
    return true;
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

    std::multimap<unsigned, Point> points;
    for (const Point &point : domain.refine_at_points)
      find_in_trees(*mesh, point, points);
    std::vector<bool> periodic;
    for (const BoundaryCondition &condition : problem.conditions())
      periodic.push_back(condition.type == BoundaryType::periodic);

    Forest forest(mesh, refinements, periodic, communicator);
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
