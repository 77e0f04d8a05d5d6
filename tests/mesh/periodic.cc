// The pairing of periodic faces, against the motion that each mesh was built with.
#include <lobatto/base/parallel.h>
#include <lobatto/mesh/forest.h>
#include <lobatto/mesh/make_mesh.h>
#include <lobatto/mesh/periodic.h>
#include <lobatto/mesh/split.h>

#include <support/refusal.h>

#include <numbers>
#include <set>

#include "mesh/cells.h"

namespace lobatto::test
{
  namespace
  {
    using internal::match_periodic_faces;
    using internal::PeriodicPair;
    using std::numbers::pi;
    using Map = std::function<Point(const Point &)>;

    /// The sides of a box, which are also its boundary parts.
    enum Side : unsigned int
    {
      left,
      right,
      bottom,
      top,
      back,
      front
    };

    /// Six tetrahedra around the diagonal of each hexahedron of a box.
    CoarseMesh
    split_into_kuhn_tetrahedra(const CoarseMesh &box)
    {
      CoarseMesh mesh = box;
      mesh.cells.clear();
      for (const CoarseMesh::Cell &cube : box.cells)
        {
          std::array<unsigned int, 3> axes = {0, 1, 2};
          do
            {
              const auto [a, b, c]   = axes;
              const auto       &v    = cube.vertices;
              CoarseMesh::Cell &cell = mesh.cells.emplace_back(CoarseMesh::Cell{
                CellShape::tetrahedron, {v[0], v[1U << a], v[1U << a | 1U << b], v[7]}});
              cell.boundaries[0]     = cube.boundaries[2 * c];
              cell.boundaries[3]     = cube.boundaries[2 * a + 1];
              if (internal::orientation(mesh, mesh.cells.size() - 1) < 0)
                internal::reverse(cell);
            }
          while (std::ranges::next_permutation(axes).found);
        }
      return mesh;
    }

    /// The image of the unit square or cube under a map that keeps the orientation.
    CoarseMesh
    mapped_box(const CellShape shape, const Map &map, const std::array<unsigned int, 3> &counts)
    {
      CoarseMesh mesh = *make_mesh(reference_cell(shape).dimension, {.subdivisions = counts});
      if (shape == CellShape::triangle)
        mesh = split_into_triangles(mesh, Diagonal::box);
      if (shape == CellShape::tetrahedron)
        mesh = split_into_kuhn_tetrahedra(mesh);
      std::ranges::transform(mesh.vertices, mesh.vertices.begin(), map);
      return mesh;
    }

    constexpr std::array all_shapes = {CellShape::triangle,
                                       CellShape::quadrilateral,
                                       CellShape::tetrahedron,
                                       CellShape::hexahedron};

    Point
    unmoved(const Point &point)
    {
      return point;
    }

    Point
    turned(const Point &p, const double angle)
    {
      return {std::cos(angle) * p[0] - std::sin(angle) * p[1],
              std::sin(angle) * p[0] + std::cos(angle) * p[1],
              p[2]};
    }

    /// A sector of the ring 1 < r < 2, whose cuts `bottom` and `top` are bent by the twist.
    CoarseMesh
    sector(const CellShape shape, const double angle, const double twist = 0)
    {
      const auto map = [&](const Point &p) {
        return turned({1 + p[0], 0, p[2]}, angle * p[1] + twist * (p[0] * p[0] + p[2]));
      };
      return mapped_box(shape, map, {3, 16, 3});
    }

    std::vector<bool>
    flags(const std::vector<unsigned int> &parts)
    {
      std::vector<bool> periodic(8);
      for (const unsigned int part : parts)
        periodic[part] = true;
      return periodic;
    }

    /// Gives the faces of some parts the part that the rule finds from their own and their cell.
    void
    regroup(CoarseMesh &mesh, const std::function<unsigned int(unsigned int, const Point &)> &rule)
    {
      mesh.boundaries.parts.resize(8);
      for (std::size_t c = 0; c < mesh.cells.size(); ++c)
        for (unsigned int &part : mesh.cells[c].boundaries)
          if (part != interior_face)
            part = rule(part, internal::centre_of(mesh, c));
    }

    /// Expects each flagged face in one pair, whose corners one of the motions joins.
    void
    expect_joined(const CoarseMesh                &mesh,
                  const std::vector<unsigned int> &parts,
                  const std::vector<Map>          &motions,
                  const double                     tolerance = 1e-12)
    {
      std::set<std::pair<unsigned int, unsigned int>> seen;
      for (const PeriodicPair &pair : match_periodic_faces(mesh, flags(parts)))
        {
          const auto &faces  = reference_cell(mesh.cells[0].shape).faces;
          const auto  corner = [&](const unsigned int k, const unsigned int i) {
            const unsigned int v = faces[pair.faces[k]][k == 0 ? i : pair.corners[i]];
            return mesh.vertices[mesh.cells[pair.trees[k]].vertices[v]];
          };
          double least_gap = HUGE_VAL;
          for (unsigned int k = 0; k < 2; ++k)
            {
              EXPECT_TRUE(seen.emplace(pair.trees[k], pair.faces[k]).second);
              for (const Map &motion : motions)
                {
                  double gap = 0;
                  for (unsigned int i = 0; i < faces[0].size(); ++i)
                    gap = std::max(gap, norm(motion(corner(k, i)) - corner(1 - k, i)));
                  least_gap = std::min(least_gap, gap);
                }
            }
          ASSERT_LT(least_gap, tolerance);
        }
      std::size_t n_flagged = 0;
      for (const CoarseMesh::Cell &cell : mesh.cells)
        for (const unsigned int part : parts)
          n_flagged += std::ranges::count(cell.boundaries, part);
      EXPECT_EQ(seen.size(), n_flagged);
    }

    Map
    shift(const Point &step)
    {
      return [step](const Point &p) { return p + step; };
    }

    Map
    turn(const double angle)
    {
      return [angle](const Point &p) { return turned(p, angle); };
    }

    testing::AssertionResult
    refuses(const CoarseMesh                &mesh,
            const std::vector<unsigned int> &parts,
            const std::string               &words)
    {
      return is_refused([&] { match_periodic_faces(mesh, flags(parts)); }, words);
    }
  } // namespace

  TEST(PeriodicSides, OfACubeAreTranslatesThoughRotationsFitToo)
  {
    const std::vector<Map> shifts = {shift({1, 0}), shift({0, 1}), shift({0, 0, 1})};
    const auto             wavy   = [](const Point &p) {
      return p + 0.15 * Point(std::sin(2 * pi * p[1]), std::sin(2 * pi * (p[0] + p[2])));
    };
    for (const CellShape shape : all_shapes)
      for (const Map &map : {Map(unmoved), Map(wavy)})
        {
          CoarseMesh mesh = mapped_box(shape, map, {6, 6, 6});
          expect_joined(mesh, {left, right}, {shifts[0]});
          expect_joined(mesh, {left, right, bottom, top, back, front}, shifts);
          regroup(mesh, [](const unsigned int part, const Point &) { return part / 2; });
          expect_joined(mesh, {0, 1, 2}, shifts);
        }
  }

  TEST(PeriodicSides, MayBeGroupedInAnyWay)
  {
    const std::vector<Map> shifts = {shift({1, 0}), shift({0, 1}), shift({0, 0, 1})};
    for (const CellShape shape : all_shapes)
      {
        const CoarseMesh box  = mapped_box(shape, unmoved, {4, 4, 4});
        CoarseMesh       mesh = box;
        regroup(mesh, [](unsigned int, const Point &) { return 0; });
        expect_joined(mesh, {0}, shifts);
        mesh = box;
        regroup(mesh, [](const unsigned int part, const Point &) { return part % 2; });
        expect_joined(mesh, {0, 1}, shifts);

        // The halves of the right side would also fit each other under a half turn.
        mesh = box;
        regroup(mesh, [](const unsigned int part, const Point &p) {
          return part == right && p[1] > 0.5 ? 6 : part;
        });
        expect_joined(mesh, {left, right, 6}, {shifts[0]});

        // Two equal strips of each side, with a group for each strip.
        mesh = box;
        regroup(mesh, [](const unsigned int part, const Point &p) {
          return part > right || std::abs(p[1] - 0.5) < 0.25 ? 7 : part + (p[1] > 0.5 ? 2 : 0);
        });
        expect_joined(mesh, {0, 1, 2, 3}, {shifts[0]});
      }
  }

  TEST(PeriodicSides, OfAHexagonNeedNoGroups)
  {
    std::vector<Point> corners;
    std::vector<Map>   shifts;
    for (unsigned int i = 0; i < 6; ++i)
      {
        corners.push_back(turned({1, 0}, i * pi / 3));
        shifts.push_back(shift(turned({0, std::sqrt(3.)}, i * pi / 3)));
      }
    CoarseMesh mesh =
      split_into_hypercubes(*make_mesh(2, {.shape = Shape::polygon, .vertices = corners}));
    expect_joined(mesh, {0, 1, 2, 3, 4, 5}, shifts);
    regroup(mesh, [](unsigned int, const Point &) { return 0; });
    expect_joined(mesh, {0}, shifts);
  }

  TEST(PeriodicSides, OfASectorOfAnyAngleAreTurnedAboutItsAxis)
  {
    for (const CellShape shape : all_shapes)
      for (const double angle : {1e-3, 0.4, pi / 2, pi - 0.01, pi, 4., 2 * pi})
        for (const double twist : {0., 0.3})
          {
            SCOPED_TRACE(testing::Message() << int(shape) << ' ' << angle << ' ' << twist);
            CoarseMesh mesh = sector(shape, angle, twist);
            expect_joined(mesh, {bottom, top}, {turn(angle)});
            if (twist == 0)
              expect_joined(mesh, {bottom, top, back, front}, {turn(angle), shift({0, 0, 1})});
            regroup(mesh, [](const unsigned int part, const Point &) { return part / 2; });
            expect_joined(mesh, {1}, {turn(angle)});
          }
  }

  TEST(PeriodicSides, MayBeRoundedAndTurnedAboutAnyAxis)
  {
    const auto tilt   = [](const Point &p) { return turned({p[2] + 1, p[0], p[1] - 2}, 0.7); };
    const auto untilt = [](const Point &q) {
      const Point p = turned(q, -0.7);
      return Point(p[1], p[2] + 2, p[0] - 1);
    };
    CoarseMesh mesh = sector(CellShape::tetrahedron, 1);
    for (Point &vertex : mesh.vertices)
      {
        vertex = tilt(vertex);
        for (double &coordinate : vertex)
          coordinate = std::round(1e6 * coordinate) / 1e6;
      }
    expect_joined(
      mesh, {bottom, top}, {[&](const Point &p) { return tilt(turned(untilt(p), 1)); }}, 1e-5);
  }

  TEST(PeriodicSides, MayMeetOnTheAxis)
  {
    for (const CellShape shape : all_shapes)
      for (const double angle : {0.2, pi / 2, pi - 0.1})
        for (const unsigned int n : {1, 3})
          {
            const auto rhombus = [&](const Point &p) {
              return Point(p[0], 0, p[2]) + turned({p[1], 0}, angle);
            };
            CoarseMesh mesh = mapped_box(shape, rhombus, {n, n, n});
            expect_joined(mesh, {left, bottom}, {turn(angle)});
            expect_joined(mesh, {left, bottom, back, front}, {turn(angle), shift({0, 0, 1})});
            regroup(mesh,
                    [](unsigned int part, const Point &) { return part == bottom ? 0 : part; });
            expect_joined(mesh, {0}, {turn(angle)});
          }
  }

  TEST(PeriodicSides, AreFoldedByAHalfTurnOnlyIfTheHalvesHaveAGroupEach)
  {
    for (const CellShape shape : {CellShape::triangle, CellShape::hexahedron})
      {
        CoarseMesh mesh = mapped_box(shape, shift({0, -0.5}), {4, 4, 4});
        EXPECT_TRUE(refuses(mesh, {left}, "must be periodic too"));
        regroup(mesh, [](const unsigned int part, const Point &p) {
          return part <= right && p[1] > 0 ? 6 + part : part;
        });
        expect_joined(mesh, {left, 6}, {turn(pi)});
        expect_joined(mesh, {left, right, 6, 7}, {shift({1, 0})});

        for (Point &vertex : mesh.vertices)
          vertex[1] *= 1 + vertex[0];
        EXPECT_TRUE(refuses(mesh, {left, right, 6, 7}, "no partner"));
      }
  }

  TEST(PeriodicSides, AreRefusedIfTheyDiffer)
  {
    for (const CellShape shape : all_shapes)
      {
        // Here `left` would fit `bottom` under a rotation, and `right` would fit `top`.
        const auto uneven = [](const Point &p) {
          const double bulge = 0.3 * p[0] * p[1];
          return p + bulge * Point(1 - p[0], 1 - p[1]);
        };
        const CoarseMesh square = mapped_box(shape, uneven, {3, 3, 3});
        EXPECT_TRUE(refuses(square, {left, right, bottom, top}, "mesh both sides alike"));

        const auto widening = [](const Point &p) { return Point(p[0], p[1] * (1 + p[0]), p[2]); };
        EXPECT_TRUE(refuses(mapped_box(shape, widening, {2, 2, 2}), {left, right}, "another size"));
        EXPECT_TRUE(refuses(sector(shape, 1), {left}, "no partner"));
        EXPECT_TRUE(refuses(sector(shape, 2 * pi), {right}, "no partner"));
      }

    // A screw or a reflection would fit these.
    const auto twisted = [](const Point &p) { return turned(p - Point(0.5, 0.5), p[2]); };
    EXPECT_TRUE(
      refuses(mapped_box(CellShape::hexahedron, twisted, {2, 2, 4}), {back, front}, "alike"));
    const auto waisted = [](const Point &p) { return p + Point((p[0] - 0.5) * p[1] * p[1], 0); };
    EXPECT_TRUE(
      refuses(mapped_box(CellShape::quadrilateral, waisted, {2, 5, 1}), {left, right}, "alike"));

    // The corners of opposite arcs are translates, but the arcs are not.
    EXPECT_TRUE(refuses(*make_mesh(2, {.shape = Shape::disk}), {0}, "no partner"));
  }

  TEST(ParallelPeriodicForest, CountsEachJoinedNodeOnce)
  {
    const auto count_nodes = [](const CoarseMesh &mesh, const std::vector<unsigned int> &parts) {
      const Forest forest(
        std::make_shared<CoarseMesh>(split_into_hypercubes(mesh)), 0, flags(parts), MPI_COMM_WORLD);
      return parallel::sum(static_cast<double>(forest.number_nodes(3).n_owned), MPI_COMM_WORLD);
    };
    for (const CellShape shape : all_shapes)
      for (const unsigned int n : {1, 2})
        {
          SCOPED_TRACE(testing::Message() << int(shape) << ' ' << n);
          const CoarseMesh     mesh      = mapped_box(shape, unmoved, {n, n, n});
          const ReferenceCell &reference = reference_cell(shape);

          // The nodes on an edge of the box, on one of its sides, and on the axis of the rotation.
          const double on_edge = 3. * n * (reference.is_simplex ? 2 : 1) + 1;
          const double on_axis = mesh.dimension == 2 ? 1 : on_edge;
          const double on_side =
            mesh.dimension == 2
              ? on_edge
              : count_nodes(mapped_box(reference.face_shape, unmoved, {n, n, n}), {});
          const double all = count_nodes(mesh, {});
          EXPECT_EQ(count_nodes(mesh, {left, right}), all - on_side);
          EXPECT_EQ(count_nodes(mesh, {left, bottom}), all - on_side + on_axis);
          EXPECT_EQ(count_nodes(mesh, {left, right, bottom, top}), all - 2 * on_side + on_axis);
          if (mesh.dimension == 3)
            {
              EXPECT_EQ(count_nodes(mesh, {left, bottom, back, front}),
                        all - 2 * on_side + on_axis + on_edge - 1);
            }
        }
  }
} // namespace lobatto::test
