// The maps of curved elements, and the search for tangled ones, on polynomials known in closed
// form.
#include <support/refusal.h>

#include "mesh/cells.h"
#include "mesh/files/raw_mesh.h"

namespace lobatto::test
{
  namespace
  {
    using namespace internal;
    using Map = std::function<Point(const Point &)>;

    constexpr std::array all_shapes = {CellShape::line,
                                       CellShape::triangle,
                                       CellShape::quadrilateral,
                                       CellShape::tetrahedron,
                                       CellShape::hexahedron};

    /// The mesh of the one element whose nodes are the images of the reference nodes.
    CoarseMesh
    read_element(const CellShape shape, const int order, const Map &map)
    {
      const ElementType &type = element_type(shape, order);
      RawMesh            raw;
      std::vector<Label> labels;
      for (std::size_t n = 0; n < type.nodes.size(); ++n)
        raw.nodes.emplace_back(labels.emplace_back(n), map(type.reference_point(n)));
      raw.add_element(type, 42, labels);
      return clean_up(raw, type.dimension());
    }
  } // namespace

  TEST(CurvedCells, AreEvaluatedAtAnyNumberOfPoints)
  {
    for (const CellShape shape : all_shapes)
      for (const int order : {2, 4, 7})
        {
          // The identity plus a ridge function, in as many dimensions as the shape has.
          const unsigned int dimension = reference_cell(shape).dimension;
          const Point        across(0.5, dimension > 1 ? 0.3 : 0, dimension > 2 ? 0.2 : 0);
          const Point        along(0.1, dimension > 1 ? -0.05 : 0, dimension > 2 ? 0.2 : 0);
          const auto         map = [&](const Point &p) {
            return p + std::pow(dot(p, across), order) * along;
          };
          const CoarseMesh mesh = read_element(shape, order, map);

          std::vector<Point> points;
          while (points.size() < 20)
            {
              const double s = 0.05 * static_cast<double>(points.size());
              points.emplace_back(
                s / 3, dimension > 1 ? s * s / 3 : 0, dimension > 2 ? 0.3 - s / 4 : 0);
              std::vector<Point>    alone(points.size());
              std::vector<Point>    positions(points.size());
              std::vector<Jacobian> jacobians(points.size());
              mesh.map(0, points, alone, {});
              mesh.map(0, points, positions, jacobians);
              for (std::size_t q = 0; q < points.size(); ++q)
                {
                  ASSERT_LT(norm(alone[q] - map(points[q])), 1e-12);
                  ASSERT_LT(norm(positions[q] - map(points[q])), 1e-12);
                  const double slope = order * std::pow(dot(points[q], across), order - 1);
                  for (unsigned int d = 0; d < 3; ++d)
                    ASSERT_LT(norm(jacobians[q].columns[d] - Jacobian().columns[d] -
                                   slope * across[d] * along),
                              1e-10);
                }
            }
        }
  }

  TEST(CurvedCells, AreRefusedForATangleBetweenAnyLatticePoints)
  {
    for (const CellShape shape : all_shapes)
      for (const int order : {3, 5})
        {
          SCOPED_TRACE(testing::Message() << int(shape) << ' ' << order);

          // The determinant is the squared distance from a point inside, plus the least value.
          const unsigned int dimension = reference_cell(shape).dimension;
          const Point        centre(0.23, dimension > 1 ? 0.29 : 0, dimension > 2 ? 0.21 : 0);
          const auto         read = [&](const double least) {
            return read_element(shape, order, [&](const Point &p) {
              const Point t = p - centre;
              return Point(
                t[0] * (t[0] * t[0] / 3 + t[1] * t[1] + t[2] * t[2] + least), p[1], p[2]);
            });
          };
          EXPECT_EQ(read(1e-4).cells.size(), 1U);
          EXPECT_TRUE(is_refused([&] { read(-1e-4); }, "element 42 near"));
          EXPECT_TRUE(is_refused([&] { read(-1e-4); }, "mesh more finely"));
        }
  }

  TEST(CurvedCells, MayBeThinOrTurnedOver)
  {
    // A quarter of a shell whose thickness is a thousandth of its radius, with either orientation.
    for (const CellShape shape : {CellShape::quadrilateral, CellShape::hexahedron})
      for (const double thickness : {1e-3, -1e-3})
        {
          const CoarseMesh mesh = read_element(shape, 4, [&](const Point &p) {
            const double radius = 1 + thickness * p[0];
            return Point(radius * std::cos(1.5 * p[1]), radius * std::sin(1.5 * p[1]), p[2]);
          });
          EXPECT_EQ(orientation(mesh, 0), 1);
        }
  }

  TEST(CurvedCells, IncludeHexahedraThatAreTangledOnlyBetweenTheirVertices)
  {
    // Each level is the one at z = 0 stretched by 1 - z / 0.3 along x and 1 - z / 0.4 along y.
    const auto pinch = [](const Point &p) {
      return Point(p[0] * (1 - p[2] / 0.3), p[1] * (1 - p[2] / 0.4), p[2]);
    };
    EXPECT_TRUE(is_refused([&] { read_element(CellShape::hexahedron, 1, pinch); }, "tangled"));
  }
} // namespace lobatto::test
