#include <lobatto/base/parallel.h>
#include <lobatto/mesh/forest.h>
#include <lobatto/mesh/make_mesh.h>

#include <support/refusal.h>

#include <algorithm>
#include <random>

namespace lobatto
{
  namespace
  {
    Problem
    problem_on(const unsigned int dimension, const Domain &domain)
    {
      return {.dimension = dimension, .domain = domain, .mesh = make_mesh(dimension, domain)};
    }

    /// The point of one side of a face, given in face coordinates of the tree.
    Point
    position_on(const Forest &forest, const Octant &cell, const unsigned int face, const Point &at)
    {
      const Point reference = reference_cell(hypercube(forest.dimension())).point_on_face(face, at);
      Point       position;
      forest.map(cell, {&reference, 1}, {&position, 1}, {});
      return position;
    }

    /// The distances between the two sides of each face, for a point that no symmetry fixes.
    std::vector<double>
    gaps(const Forest &forest)
    {
      const auto octant = [&](const std::size_t i) {
        const std::size_t n = forest.cells().size();
        return i < n ? forest.cells()[i] : forest.ghosts().at(i - n).octant;
      };
      std::vector<double> distances;
      for (const ForestFace &face : forest.faces())
        {
          Octant a = octant(face.cells[0]);
          Octant b = octant(face.cells[1]);
          if (a.level != b.level)
            (a.level > b.level ? a : b) = (a.level > b.level ? a : b).parent();
          const Point here(0.1, forest.dimension() == 3 ? 0.3 : 0);
          Point       there = here;
          for (unsigned int k = 0; k < 2; ++k)
            if (face.orientation.reversed[k])
              there[k] = 1 - there[k];
          if (face.orientation.swapped)
            std::swap(there[0], there[1]);
          // Hypercubes are numbered so that the faces y = const of a cube run over (z, x).
          const auto at = [&](const unsigned int f, const Point &p) {
            const ReferenceCell &cube = reference_cell(hypercube(forest.dimension()));
            const bool z_first = forest.dimension() == 3 && cube.faces[f][1] > cube.faces[f][2];
            return z_first ? Point(p[1], p[0]) : p;
          };
          distances.push_back(
            norm(position_on(forest, a, face.faces[0], at(face.faces[0], here)) -
                 position_on(forest, b, face.faces[1], at(face.faces[1], there))));
        }
      return distances;
    }
  } // namespace

  TEST(ParallelForest, FacesAgreeOnBothSides)
  {
    for (const auto &[dimension, shape] : {std::pair(2U, Shape::disk), {3U, Shape::ball}})
      {
        const Problem problem = problem_on(
          dimension,
          {.shape = shape, .refinements = 1, .refine_at_points = {{1, 0}}, .point_refinements = 2});
        const Forest forest = make_forest(problem, MPI_COMM_WORLD);
        EXPECT_GT(forest.n_global_cells(), count_forest_cells(problem));
        EXPECT_FALSE(forest.faces().empty());
        for (const double gap : gaps(forest))
          ASSERT_LT(gap, 1e-12);
      }
  }

  TEST(ParallelForest, HalvesEveryCellAtAPoint)
  {
    const Domain domain{
      .subdivisions = {6, 2}, .refine_at_points = {{0.5, 0.5}}, .point_refinements = 3};
    const Forest forest = make_forest(problem_on(2, domain), MPI_COMM_WORLD);
    EXPECT_EQ(forest.coarse_mesh().cells.size(), 3);
    EXPECT_EQ(forest.n_global_cells(), 12 + 3 * 12);
  }

  TEST(ParallelForest, JoinsPeriodicSides)
  {
    for (const unsigned int dimension : {2, 3})
      {
        Problem problem = problem_on(dimension, {.subdivisions = {3, 1, 2}, .refinements = 1});
        problem.boundaries["default"].type = BoundaryType::periodic;
        const Forest forest                = make_forest(problem, MPI_COMM_WORLD);
        EXPECT_EQ(forest.tree_faces().size(), dimension * forest.coarse_mesh().cells.size());
        for (const double gap : gaps(forest))
          ASSERT_NEAR(gap, std::round(gap), 1e-12);

        // A torus has 2^d vertices, edges, faces and interiors a cell.
        EXPECT_EQ(
          parallel::sum(static_cast<double>(forest.number_nodes(2).n_owned), MPI_COMM_WORLD),
          forest.n_global_cells() << dimension);
      }
  }

  TEST(ParallelForest, SharesOutCompactPartsWhateverTheOrderOfTheCells)
  {
    constexpr unsigned int n = 13;
    for (const unsigned int dimension : {2, 3})
      for (const bool is_periodic : {false, true})
        {
          auto mesh =
            std::make_shared<CoarseMesh>(*make_mesh(dimension, {.subdivisions = {n, n, n}}));
          std::ranges::shuffle(mesh->cells, std::mt19937(1));
          const Forest forest(
            mesh, 0, std::vector(mesh->boundaries.parts.size(), is_periodic), MPI_COMM_WORLD);

          // In the given order, nearly every cell of the other ranks would be a ghost.
          EXPECT_LE(forest.ghosts().size(), 4 * std::pow(n, dimension - 1));
          for (const double gap : gaps(forest))
            ASSERT_NEAR(gap, is_periodic ? std::round(gap) : 0, 1e-12);

          // Trees are still known by their places in the coarse mesh.
          for (const ForestFace &face : forest.tree_faces())
            {
              const Point  middle(0.5, dimension == 3 ? 0.5 : 0);
              const double gap = norm(position_on(forest, {face.cells[0]}, face.faces[0], middle) -
                                      position_on(forest, {face.cells[1]}, face.faces[1], middle));
              ASSERT_NEAR(gap, is_periodic ? std::round(gap) : 0, 1e-12);
            }
        }
  }

  TEST(Forest, RefusesBadInput)
  {
    Problem    problem              = problem_on(2, {});
    const auto make                 = [&] { make_forest(problem, MPI_COMM_WORLD); };
    problem.boundaries["left"].type = BoundaryType::periodic;
    EXPECT_TRUE(test::is_refused(make, "no partner"));
    problem = problem_on(2, {.refine_at_points = {{1.5, 0}}, .point_refinements = 1});
    EXPECT_TRUE(test::is_refused(make, "outside"));
    problem = problem_on(3, {.refine_at_points = {{0, 0}}, .point_refinements = 19});
    EXPECT_TRUE(test::is_refused(make, "at most 18"));
  }
} // namespace lobatto
