#include <lobatto/mesh/locate.h>
#include <lobatto/mesh/make_mesh.h>
#include <lobatto/mesh/split.h>

#include <support/refusal.h>

#include <numbers>
#include <random>

#include "checks.h"

namespace lobatto::test
{
  namespace
  {
    using std::numbers::pi;

    CoarseMesh
    checked(const unsigned int dimension, const Domain &domain)
    {
      CoarseMesh mesh = *make_mesh(dimension, domain);
      expect_valid(mesh);
      return mesh;
    }

    testing::AssertionResult
    is_refused(const unsigned int dimension, const Domain &domain, const std::string &words)
    {
      return test::is_refused([&] { make_mesh(dimension, domain); }, words);
    }

    Domain
    polygon(const std::vector<Point> &vertices)
    {
      return {.shape = Shape::polygon, .vertices = vertices};
    }
  } // namespace

  TEST(ParallelShapes, BoxHasItsSides)
  {
    const Domain box{.upper_corner = {2, 3, 5}, .subdivisions = {3, 2, 4}};
    EXPECT_DOUBLE_EQ(group_size(checked(1, box), "right"), 1);
    EXPECT_DOUBLE_EQ(group_size(checked(2, box), "top"), 2);
    const CoarseMesh mesh = checked(3, box);
    EXPECT_NEAR(measure(mesh).total(), 30, 1e-12);
    EXPECT_NEAR(group_size(mesh, "left"), 15, 1e-12);
    EXPECT_NEAR(group_size(mesh, "bottom"), 10, 1e-12);
    EXPECT_NEAR(group_size(mesh, "front"), 6, 1e-12);
    EXPECT_TRUE(is_refused(3, {.subdivisions = {100000, 100000, 100000}}, "memory"));
    EXPECT_TRUE(is_refused(2, {.upper_corner = {1, 0}}, "Upper corner"));
  }

  TEST(Shapes, RoundShapesAreExact)
  {
    const CoarseMesh disk = checked(2, {.shape = Shape::disk, .radius = 2});
    EXPECT_NEAR(measure(disk).total(), 4 * pi, 1e-12);
    EXPECT_NEAR(group_size(disk, "circle"), 4 * pi, 1e-12);
    const CoarseMesh cylinder = checked(3, {.shape = Shape::cylinder, .height = 3});
    EXPECT_NEAR(measure(cylinder).total(), 3 * pi, 1e-12);
    EXPECT_NEAR(group_size(cylinder, "side"), 6 * pi, 1e-12);
    EXPECT_NEAR(group_size(cylinder, "top"), pi, 1e-12);
    const CoarseMesh ball = checked(3, {.shape = Shape::ball});
    EXPECT_NEAR(measure(ball).total(), 4 * pi / 3, 1e-12);
    EXPECT_NEAR(group_size(ball, "sphere"), 4 * pi, 1e-11);
    EXPECT_TRUE(is_refused(2, {.shape = Shape::ball}, "Dimension = 3"));
  }

  TEST(Shapes, RandomStarsAreTriangulated)
  {
    std::mt19937                   random(1); // NOLINT(cert-msc32-c,cert-msc51-cpp)
    std::uniform_real_distribution radius(0.1, 1.);
    for (unsigned int n = 3; n < 40; ++n)
      {
        std::vector<Point> p;
        const double       step = (n % 2 == 0 ? 2 : -2) * pi / n;
        for (unsigned int i = 0; i < n; ++i)
          p.push_back(radius(random) * Point(std::cos(i * step), std::sin(i * step)));
        double area = 0;
        for (unsigned int i = 0; i < n; ++i)
          area += norm(cross(p[i], p[(i + 1) % n])) / 2;
        const CoarseMesh mesh = checked(2, polygon(p));
        EXPECT_NEAR(measure(mesh).total(), area, 1e-13);
        EXPECT_NEAR(group_size(mesh, "2"), norm(p[2] - p[1]), 1e-13);
      }
  }

  TEST(Shapes, PolygonsMayHaveStraightAnglesButNoCrossings)
  {
    const CoarseMesh mesh =
      checked(2, polygon({{0, 0}, {1, 0}, {2, 0}, {2, 1}, {1, 1}, {1, 2}, {0, 2}, {0, 1}, {0, 0}}));
    for (const CoarseMesh::Cell &cell : mesh.cells)
      for (unsigned int v = 0; v < 3; ++v)
        EXPECT_LT(norm(mesh.vertices[cell.vertices[v]] - mesh.vertices[cell.vertices[(v + 1) % 3]]),
                  1.5);
    EXPECT_TRUE(is_refused(2, polygon({{0, 0}, {1, 1}, {1, 0}, {0, 1}}), "intersects itself"));
    EXPECT_TRUE(is_refused(2, polygon({{0, 0}, {1, 1}, {2, 2}}), "degenerate"));
    EXPECT_TRUE(is_refused(2, polygon({{0, 0}, {1, 1}}), "three"));
  }

  TEST(ParallelShapes, VertexMapMirrorsButDoesNotFold)
  {
    const Field mirror = [](const Point &p) { return 1 - 2 * p[0]; };
    const Field fold   = [](const Point &p) { return std::abs(p[0] - 0.4); };
    const Field y      = [](const Point &p) { return p[1]; };
    const Field z      = [](const Point &p) { return p[2]; };
    EXPECT_NEAR(measure(checked(2, {.shape = Shape::disk, .vertex_map = {mirror, y}})).total(),
                2 * pi,
                1e-12);
    EXPECT_NEAR(measure(checked(1, {.vertex_map = {mirror}})).total(), 2, 1e-13);
    EXPECT_NEAR(group_size(checked(3, {.vertex_map = {mirror, y, z}}), "top"), 2, 1e-13);
    EXPECT_TRUE(is_refused(2, {.subdivisions = {4, 4}, .vertex_map = {fold, y}}, "tangled"));
  }

  TEST(Split, KeepsGeometryAndBoundaries)
  {
    const CoarseMesh disk      = checked(2, {.shape = Shape::disk});
    const CoarseMesh triangles = split_into_triangles(disk, Diagonal::best);
    const CoarseMesh quads     = split_into_hypercubes(triangles);
    EXPECT_EQ(quads.cells.size(), 30U);
    EXPECT_EQ(count_curved(quads), 24U);
    for (const CoarseMesh &mesh : {triangles, quads})
      {
        expect_valid(mesh);
        EXPECT_NEAR(measure(mesh).total(), pi, 1e-12);
        EXPECT_NEAR(group_size(mesh, "circle"), 2 * pi, 1e-12);
      }
    const CoarseMesh box = split_into_triangles(checked(2, {}), Diagonal::box);
    EXPECT_EQ(box.cells[1].vertices, (std::array<unsigned int, 8>{3, 2, 1}));
  }

  TEST(Locate, FindsPointsUpToTheBoundary)
  {
    const CoarseMesh disk =
      split_into_triangles(checked(2, {.shape = Shape::disk}), Diagonal::best);
    for (unsigned int i = 0; i < 200; ++i)
      {
        const Point point = std::min(1., i / 150.) * Point(std::cos(i), std::sin(i));
        const auto  found = locate(disk, point);
        ASSERT_TRUE(found);
        Point image;
        disk.map(found->cell, {&found->reference, 1}, {&image, 1}, {});
        EXPECT_LT(norm(image - point), 1e-12);
      }
    EXPECT_TRUE(locate(disk, {0.7072, 0.7072}));
    EXPECT_FALSE(locate(disk, {1.01, 0}));
    EXPECT_FALSE(locate(checked(3, {}), {0.5, 0.5, 1.001}));
  }
} // namespace lobatto::test
