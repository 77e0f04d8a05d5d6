#include <lobatto/grid/dirichlet_data.h>
#include <lobatto/grid/reference_points.h>
#include <lobatto/mesh/cell_locator.h>
#include <lobatto/mesh/make_mesh.h>
#include <lobatto/problem/formula.h>

#include <support/random_cells.h>
#include <support/refusal.h>

#include <numbers>
#include <numeric>

using namespace lobatto;
using namespace lobatto::internal;

// For the vector field x² e_x + x y e_y + x z e_z, whose divergence is (dimension + 1) x.
TEST(MappedPoints, SatisfyTheDivergenceTheoremInBothLayouts)
{
  constexpr unsigned int n_cells = 2;
  for (const CellShape shape : test::all_shapes)
    for (const auto layout : {MappedPoints::Layout::by_cell, MappedPoints::Layout::interleaved})
      for (unsigned int seed = 0; seed < 10; ++seed)
        {
          const CoarseMesh      mesh = test::random_cells(shape, n_cells, seed);
          const CoarseMeshMaps  maps(mesh);
          const ReferencePoints rule = cell_quadrature(shape, 6);
          MappedPoints          points(layout);
          points.reinit(maps, 0, n_cells, rule);
          double inside = 0;
          for (std::size_t i = 0; i < points.size(); ++i)
            inside += (mesh.dimension + 1) * points.positions[0][i] * points.weights[i];

          double through_faces = 0;
          for (unsigned int face = 0; face < reference_cell(shape).faces.size(); ++face)
            {
              const ReferencePoints face_rule = face_quadrature(shape, face, 6);
              points.reinit(maps, 0, n_cells, face_rule, face);
              for (std::size_t i = 0; i < points.size(); ++i)
                for (unsigned int d = 0; d < mesh.dimension; ++d)
                  through_faces += points.positions[0][i] * points.positions[d][i] *
                                   points.normals[d][i] * points.weights[i];
            }
          EXPECT_NEAR(through_faces, inside, 1e-12);
          EXPECT_GT(inside, 0.1);
        }
}

TEST(MappedPoints, MeasureACurvedBall)
{
  const auto            ball = make_mesh(3, {.shape = Shape::ball, .radius = 2});
  const ReferencePoints rule = cell_quadrature(CellShape::hexahedron, 31);
  MappedPoints          points;
  points.reinit(CoarseMeshMaps(*ball), 0, ball->cells.size(), rule);
  EXPECT_NEAR(
    std::reduce(points.weights.begin(), points.weights.end()), 32 * std::numbers::pi / 3, 1e-9);
}

TEST(CellLocator, InvertsTheMapsOfRandomCells)
{
  for (const CellShape shape : test::all_shapes)
    {
      const CoarseMesh      mesh = test::random_cells(shape, 20, 1);
      const CoarseMeshMaps  maps(mesh);
      const CellLocator     locator(maps, {});
      const ReferencePoints rule = cell_quadrature(shape, 4);
      MappedPoints          points;
      points.reinit(maps, 0, mesh.cells.size(), rule);
      for (std::size_t c = 0; c < mesh.cells.size(); ++c)
        for (std::size_t q = 0; q < rule.points.size(); ++q)
          {
            const CellHit hit = locator.nearest(points.position(points.index(c, q))).value();
            EXPECT_EQ(hit.cell, c);
            EXPECT_LT(norm(hit.reference - rule.points[q]), 1e-11);
          }
      EXPECT_FALSE(locator.nearest(Point(1.5)));
    }
}

// The polar angle has no value at the origin, but a limit along each side of the unit square.
TEST(DirichletData, TakesTheLimitAlongItsFace)
{
  const auto square    = make_mesh(2, Domain());
  const auto at_origin = [&](const std::string &formula, const unsigned int face) {
    const ReferencePoints nodes = face_product(CellShape::quadrilateral, face, gauss_lobatto(4));
    MappedPoints          points;
    points.reinit(CoarseMeshMaps(*square), 0, 1, nodes, face);
    std::vector<double> values(points.size());
    sample_dirichlet_data(Field(Formula(formula)), points, 0, values);
    return values[0];
  };
  EXPECT_NEAR(at_origin("y/sqrt(x^2 + y^2)", 0), 1, 1e-9);
  EXPECT_NEAR(at_origin("y/sqrt(x^2 + y^2)", 2), 0, 1e-9);
  EXPECT_TRUE(test::is_refused([&] { at_origin("1/(x + y)", 2); }, "finite"));
}
