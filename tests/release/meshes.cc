// This file is frozen; see README.md.
#include <lobatto/mesh/distributed_triangles.h>
#include <lobatto/mesh/forest.h>
#include <lobatto/mesh/locate.h>
#include <lobatto/mesh/measures.h>
#include <lobatto/mesh/split.h>
#include <lobatto/sem/sem_solver.h>

#include <algorithm>

#include "release.h"

namespace user
{
  namespace
  {
    /// The box [0, 3] x [0, 2] x [0, 1] in unit cells, or its first two dimensions.
    Domain
    unit_cells()
    {
      return {{}, Shape::box, {0, 0, 0}, {3, 2, 1}, {3, 2, 1}};
    }

    /// Integrates a cell's Jacobian determinant. `map` takes the last arguments of CoarseMesh::map.
    template <typename Map>
    double
    cell_measure(const CellShape shape, const Map &map)
    {
      const ReferencePoints rule = cell_quadrature(shape, 24);
      std::vector<Point>    positions(rule.points.size());
      std::vector<Jacobian> jacobians(rule.points.size());
      map(rule.points, positions, jacobians);
      double sum = 0;
      for (std::size_t q = 0; q < jacobians.size(); ++q)
        sum += rule.weights[q] * jacobians[q].determinant();
      return sum;
    }

    double
    forest_measure(const Forest &forest)
    {
      double sum = 0;
      for (std::size_t c = 0; c < forest.cells().size(); ++c)
        sum += cell_measure(hypercube(forest.dimension()),
                            [&](auto &...arrays) { forest.map(c, arrays...); });
      return parallel::sum(sum, forest.communicator());
    }

    /// The nodes of degree 2 on cells of size 1/2 lie on a lattice of spacing 1/4. Each point of it
    /// must have one global number, the same in all cells and on all ranks.
    void
    expect_one_number_a_point(const Forest &forest, const std::size_t n_points)
    {
      const NodeNumbers numbers = forest.number_nodes(2);
      const std::size_t n_nodes = forest.dimension() == 2 ? 9 : 27;
      ASSERT_EQ(sum_over_ranks(static_cast<double>(numbers.n_owned)),
                static_cast<double>(n_points));

      // For each number these hold the largest index of its lattice points, and minus the least.
      std::vector<double> largest(n_points, -1);
      std::vector<double> negated_least(n_points, -1e9);
      for (std::size_t c = 0; c < forest.cells().size(); ++c)
        for (std::size_t node = 0; node < n_nodes; ++node)
          {
            const std::array steps = {node % 3, node / 3 % 3, node / 9};
            Point            x;
            forest.map(c, std::array{0.5 * Point(steps[0], steps[1], steps[2])}, {&x, 1}, {});
            const double        point  = std::round(4 * (x[0] + 13 * (x[1] + 9 * x[2])));
            const std::uint32_t local  = numbers.of_cells.at(c * n_nodes + node);
            const std::uint64_t global = local < numbers.n_owned
                                           ? numbers.first_owned + local
                                           : numbers.ghosts.at(local - numbers.n_owned);
            largest.at(global)         = std::max(largest.at(global), point);
            negated_least.at(global)   = std::max(negated_least.at(global), -point);
          }
      parallel::max(largest, MPI_COMM_WORLD);
      parallel::max(negated_least, MPI_COMM_WORLD);
      for (std::size_t i = 0; i < n_points; ++i)
        EXPECT_EQ(largest[i], -negated_least[i]);
      std::ranges::sort(largest);
      for (std::size_t i = 0; i < n_points; ++i)
        EXPECT_EQ(largest[i], static_cast<double>(i));
    }
  } // namespace

  TEST(Meshes, ShapesHaveTheirMeasures)
  {
    const auto disk = make_mesh(2, {.shape = Shape::disk, .radius = 2}, MPI_COMM_WORLD);
    EXPECT_NEAR(measure(*disk).total(), 4 * pi, 1e-9);
    EXPECT_NEAR(measure(*disk).boundaries.at(0).size, 4 * pi, 1e-9);
    EXPECT_EQ(disk->boundaries.groups.at(0).label(), "circle");
    const CoarseMesh triangles = split_into_triangles(*disk, Diagonal::best);
    EXPECT_EQ(triangles.cells.size(), 2 * disk->cells.size());
    EXPECT_NEAR(measure(split_into_hypercubes(triangles)).total(), 4 * pi, 1e-9);
  }

  TEST(Meshes, LocateFindsPoints)
  {
    const auto mesh = make_mesh(2, {.shape = Shape::disk});
    for (const Point &point : {Point(0.1, -0.2), Point(-0.6, 0.7), Point(0.6, 0.8)})
      {
        const CellPoint found = locate(*mesh, point).value();
        Point           image;
        mesh->map(found.cell, {&found.reference, 1}, {&image, 1}, {});
        EXPECT_LT(norm(image - point), 1e-9);
        EXPECT_LT(reference_cell(mesh->cells[found.cell].shape).distance_outside(found.reference),
                  1e-9);
      }
    EXPECT_FALSE(locate(*mesh, {0.8, 0.8}));
    EXPECT_TRUE(locate(*make_mesh(2, Domain()), {1 + 1e-5, 0.5}));
  }

  TEST(Meshes, AMeshOfOnesOwnIsSolvedOn)
  {
    // Two unit squares conduct in series between u = 0 and u = 1, with the diffusions 1 and 3.
    constexpr unsigned int inner = interior_face;
    const CoarseMesh       mesh{
      2,
      {{0, 0}, {1, 0}, {2, 0}, {0, 1}, {1, 1}, {2, 1}},
      {{CellShape::quadrilateral, {0, 1, 3, 4}, 0, {0, inner, 2, 2, inner, inner}, nullptr},
             {CellShape::quadrilateral, {1, 2, 4, 5}, 1, {inner, 1, 2, 2, inner, inner}, nullptr}},
      {{{1, "wood"}, {2, "stone"}}, {{0}, {1}}, {}},
      {{{1, "cold"}, {2, "hot"}, {3, "wall"}}, {{0}, {1}, {2}}, {}},
      {}};
    Problem problem;
    problem.mesh                       = std::make_shared<CoarseMesh>(mesh);
    problem.regions["stone"].diffusion = std::vector<Field>{3.};
    problem.boundaries["hot"].value    = 1.;
    problem.boundaries["3"].type       = BoundaryType::neumann;
    const Result result                = SemSolver().run(problem, {3, 1e-12});
    EXPECT_NEAR(probe(*result.solution, {{1, 0.3}}).at(0), 0.75, 1e-9);
    EXPECT_NEAR(compute_quantities(problem, *result.solution).boundary_flux.at("hot"), 0.75, 1e-9);
  }

  TEST(Meshes, AForestNumbersItsNodes)
  {
    const Forest flat(make_mesh(2, unit_cells()), 1, {}, MPI_COMM_WORLD);
    EXPECT_EQ(flat.n_global_cells(), 24U);
    expect_one_number_a_point(flat, std::size_t(13) * 9);

    const Forest solid(make_mesh(3, unit_cells()), 1, {}, MPI_COMM_WORLD);
    EXPECT_EQ(solid.n_global_cells(), 48U);
    EXPECT_NEAR(forest_measure(solid), 6, 1e-10);
    expect_one_number_a_point(solid, std::size_t(13) * 9 * 5);

    // Joining the left and right sides takes away one column of nodes.
    const Forest ring(make_mesh(2, unit_cells()), 1, {true, true, false, false}, MPI_COMM_WORLD);
    EXPECT_EQ(sum_over_ranks(static_cast<double>(ring.number_nodes(2).n_owned)), 12 * 9);

    // Only the library can make the second argument of the other constructor.
    static_assert(std::is_constructible_v<Forest,
                                          std::shared_ptr<const CoarseMesh>,
                                          std::nullptr_t,
                                          std::vector<Point>>);
  }

  TEST(Meshes, AForestKnowsItsCellsAndFaces)
  {
    const Forest forest(make_mesh(2, unit_cells()), 1, {}, MPI_COMM_WORLD);
    EXPECT_EQ(forest.coarse_mesh().cells.size(), 6U);
    EXPECT_EQ(forest.tree_faces().size(), 7U);

    double n_outer_faces = 0;
    for (std::size_t c = 0; c < forest.cells().size(); ++c)
      {
        const Octant &octant = forest.cells()[c];
        EXPECT_TRUE((Octant{octant.tree, 0, {0, 0, 0}}).contains(octant));
        Point    origin;
        Jacobian jacobian;
        EXPECT_TRUE(forest.affine_map(c, origin, jacobian));
        EXPECT_NEAR(jacobian.determinant(), 0.25, 1e-14);
        for (unsigned int face = 0; face < 4; ++face)
          n_outer_faces += forest.boundary(octant, face) != interior_face ? 1 : 0;
      }
    EXPECT_EQ(sum_over_ranks(n_outer_faces), 20);

    // Both cells of a face put its centre at the same place. Each rank counts its own sides.
    double n_inner_sides = 0;
    for (const ForestFace &face : forest.faces())
      {
        std::array<Point, 2> centres;
        for (const unsigned int side : {0, 1})
          {
            const std::size_t c        = face.cells[side];
            const bool        is_owned = c < forest.cells().size();
            const Point       centre =
              reference_cell(CellShape::quadrilateral).point_on_face(face.faces[side], Point(0.5));
            forest.map(is_owned ? forest.cells()[c]
                                : forest.ghosts().at(c - forest.cells().size()).octant,
                       {&centre, 1},
                       {&centres[side], 1},
                       {});
            n_inner_sides += is_owned ? 1 : 0;
          }
        EXPECT_LT(norm(centres[0] - centres[1]), 1e-14);
      }
    EXPECT_EQ(sum_over_ranks(n_inner_sides), 4 * 24 - 20);
  }

  TEST(Meshes, AForestIsRefinedAndSharedOut)
  {
    Problem problem;
    problem.domain      = {.shape = Shape::disk, .refinements = 1};
    problem.mesh        = make_mesh(2, problem.domain);
    const Forest forest = make_forest(problem, MPI_COMM_WORLD);
    EXPECT_EQ(forest.n_global_cells(), 20U);
    EXPECT_EQ(count_forest_cells(problem), 20);

    std::vector<bool> flags;
    for (const Octant &octant : forest.cells())
      flags.push_back(octant.tree == 0);
    const Forest finer = forest.refined(flags);
    const Forest moved = finer.partitioned(std::vector<unsigned int>(finer.cells().size(), 1));
    EXPECT_EQ(forest.n_global_cells(), 20U);
    EXPECT_EQ(moved.n_global_cells(), 32U);
    EXPECT_NEAR(forest_measure(moved), pi, 1e-10);
  }

  TEST(Meshes, DistributedTrianglesCoverADisk)
  {
    const Domain               domain{.shape = Shape::disk, .refinements = 2};
    const auto                 coarse = make_mesh(2, domain);
    const DistributedTriangles mesh(*coarse, domain, MPI_COMM_WORLD);
    ASSERT_EQ(mesh.n_global, 160U);
    EXPECT_EQ(DistributedTriangles::expected_cells(*coarse, domain), 160);
    EXPECT_EQ(mesh.coarse.cells.size(), 10U);

    double              area   = 0;
    double              n_arcs = 0;
    std::vector<double> n_owners(mesh.n_global);
    for (std::size_t c = 0; c < mesh.cells.size(); ++c)
      {
        const DistributedTriangles::Cell &cell = mesh.cells[c];
        EXPECT_EQ(cell.owner == parallel::rank(mesh.communicator), c < mesh.n_owned);
        if (c >= mesh.n_owned)
          continue;
        n_owners.at(cell.id) += 1;
        area +=
          cell_measure(CellShape::triangle, [&](auto &...arrays) { mesh.map(cell, arrays...); });
        for (unsigned int v = 0; v < 3; ++v)
          {
            const Point corner(cell.corners[v][0], cell.corners[v][1]);
            Point       vertex;
            mesh.coarse.map(cell.coarse_cell, {&corner, 1}, {&vertex, 1}, {});
            EXPECT_LT(norm(vertex - mesh.vertices.at(cell.vertices[v])), 1e-13);
            if (cell.boundaries[v] == interior_face)
              continue;
            n_arcs += 1;
            EXPECT_TRUE(mesh.is_curved(cell));
            EXPECT_NEAR(norm(vertex), 1, 1e-13);
          }
        EXPECT_EQ(mesh.region(cell), 0U);
      }
    parallel::sum(n_owners, MPI_COMM_WORLD);
    EXPECT_EQ(std::ranges::count(n_owners, 1), 160);
    EXPECT_EQ(sum_over_ranks(n_arcs), 16);
    EXPECT_NEAR(sum_over_ranks(area), pi, 1e-10);
  }
} // namespace user
