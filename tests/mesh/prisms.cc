// Meshes with prisms and pyramids, against exact volumes and Gmsh's own elements.
#include <lobatto/base/text.h>
#include <lobatto/mesh/periodic.h>

#include <gmsh.h>
#include <support/files.h>
#include <support/refusal.h>

#include <algorithm>
#include <random>

#include "checks.h"
#include "mesh/files/raw_mesh.h"
#include "mesh/files/read_mesh.h"
#include "mesh/files/shape_functions.h"

/// Gmsh 4.8 frees an array of its prisms with the wrong operator, which would end a sanitized run.
extern "C" const char *
__asan_default_options()
{
  return "alloc_dealloc_mismatch=0";
}

namespace lobatto::test
{
  namespace
  {
    using namespace internal;

    struct GmshSession
    {
      GmshSession()
      {
        gmsh::initialize(0, nullptr, false);
        gmsh::option::setNumber("General.Terminal", 0);

        // Gmsh 4.8 reports an error about prisms beyond order 2, but makes them correctly.
        gmsh::option::setNumber("General.AbortOnError", 0);
      }

      ~GmshSession()
      {
        gmsh::finalize();
      }
    };

    /// Meshes a script in the current session, and returns the bytes of the file.
    std::string
    mesh_with_gmsh(const std::string &script, const std::string &extension = "msh")
    {
      const ScratchFolder folder;
      gmsh::clear();
      gmsh::open(folder.write("part.geo", script + "\n"));
      gmsh::model::mesh::generate(3);
      gmsh::write(folder.path / ("part." + extension));
      return content_of(folder.path / ("part." + extension));
    }

    /// The volume of the session's mesh by Gmsh's own shape functions.
    double
    volume_by_gmsh()
    {
      std::vector<int> types;
      gmsh::model::mesh::getElementTypes(types, 3);
      double volume = 0;
      for (const int type : types)
        {
          std::vector<double> points;
          std::vector<double> weights;
          std::vector<double> jacobians;
          std::vector<double> determinants;
          std::vector<double> positions;
          gmsh::model::mesh::getIntegrationPoints(type, "Gauss12", points, weights);
          gmsh::model::mesh::getJacobians(type, points, jacobians, determinants, positions);
          for (std::size_t i = 0; i < determinants.size(); ++i)
            volume += weights[i % weights.size()] * determinants[i];
        }
      return volume;
    }

    /// Triangles and quadrilaterals that are extruded with a twist, which warps their sides.
    const std::string twisted_bar = R"(
      Point(1) = {0, 0, 0, 1}; Point(2) = {1, 0, 0, 1}; Point(3) = {1, 1, 0, 1};
      Point(4) = {0, 1, 0, 1}; Point(5) = {2, 0.4, 0, 1};
      Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
      Line(5) = {2, 5}; Line(6) = {5, 3}; Transfinite Curve{1:6} = 2;
      Curve Loop(1) = {1:4}; Plane Surface(1) = {1}; Transfinite Surface{1}; Recombine Surface{1};
      Curve Loop(2) = {5, 6, -2}; Plane Surface(2) = {2};
      Extrude {{0, 0, 1}, {0, 0, 1}, {0.5, 0.5, 0}, 0.6} { Surface{1, 2}; Layers{2}; Recombine; }
      Physical Volume("bar") = {1, 2}; Physical Surface("foot") = {1, 2};)";

    /// The box [0, 3] × [0, 1]² as a hexahedron, two prisms, and five pyramids and two tetrahedra
    /// about the centre of the last cube. The cubes are the regions 1, 2 and 3. The quadrilateral
    /// at x = 0 is the boundary 4.
    RawMesh
    three_cubes(const int order, const bool serendipity, const std::function<Point(Point)> &map)
    {
      RawMesh                              raw;
      std::map<std::array<long, 3>, Label> labels;
      const auto                           add = [&](
                         const ElementShape shape, const Label group, const std::string &corners) {
        // Each vertex is three digits, which are twice its coordinates.
        const std::vector<std::string> digits = split(corners, ' ');
        const ElementType &type = element_type(shape, order, NodeOrder::gmsh, serendipity);
        std::vector<Label> nodes;
        for (std::size_t n = 0; n < type.nodes.size(); ++n)
          {
            const std::array hats = vertex_functions(type, type.reference_point(n));
            Point            p;
            for (std::size_t v = 0; v < digits.size(); ++v)
              p =
                p + hats[v] / 2 * Point(digits[v][0] - '0', digits[v][1] - '0', digits[v][2] - '0');
            const auto [entry, is_new] = labels.try_emplace(
              {std::lround(1e6 * p[0]), std::lround(1e6 * p[1]), std::lround(1e6 * p[2])},
              labels.size());
            if (is_new)
              raw.nodes.emplace_back(entry->second, map(p));
            nodes.push_back(entry->second);
          }
        const std::size_t element = raw.add_element(type, std::ssize(raw.elements), nodes);
        raw.numbered_set(type.dimension(), group).elements.push_back(element);
      };
      add(CellShape::hexahedron, 1, "000 200 220 020 002 202 222 022");
      add(Solid::prism, 2, "200 400 420 202 402 422");
      add(Solid::prism, 2, "200 220 420 202 222 422");
      for (const std::string base : {"400 420 422 402",
                                     "400 600 620 420",
                                     "402 602 622 422",
                                     "400 600 602 402",
                                     "420 620 622 422"})
        add(Solid::pyramid, 3, base + " 511");
      add(CellShape::tetrahedron, 3, "600 620 622 511");
      add(CellShape::tetrahedron, 3, "600 622 602 511");
      add(CellShape::quadrilateral, 4, "000 020 022 002");
      return raw;
    }

    void
    expect_valid_tetrahedra(const CoarseMesh &mesh)
    {
      expect_valid(mesh);
      EXPECT_EQ(std::ranges::count(mesh.cells, CellShape::tetrahedron, &CoarseMesh::Cell::shape),
                std::ssize(mesh.cells));
      ASSERT_EQ(mesh.notes.size(), 1U);
      EXPECT_NE(mesh.notes[0].find("prisms or pyramids"), std::string::npos);
    }

    /// A pyramid of volume 1/3 on the side y = 0 of a prism of volume 1/2.
    const std::string house_points = "0 0 0\n1 0 0\n0 1 0\n0 0 1\n1 0 1\n0 1 1\n0.5 -1 0.5\n";

    std::string
    numbered(const std::string &lines, const std::string &separator)
    {
      std::string text;
      int         number = 0;
      for (const std::string &line : split(trim(lines), '\n'))
        text += std::to_string(++number) + separator + join(split(line, ' '), separator) + "\n";
      return text;
    }
  } // namespace

  TEST(Prisms, HaveTheirNodesWhereGmshHasThem)
  {
    const GmshSession session;
    for (const Solid solid : {Solid::prism, Solid::pyramid})
      for (const bool serendipity : {false, true})
        for (int order = 1; order <= 6; ++order)
          {
            SCOPED_TRACE(testing::Message() << int(solid) << serendipity << order);
            const int code = gmsh::model::mesh::getElementType(
              solid == Solid::prism ? "Prism" : "Pyramid", order, serendipity);
            std::string         name;
            std::array<int, 4>  counts = {};
            std::vector<double> x;
            gmsh::model::mesh::getElementProperties(
              code, name, counts[0], counts[1], counts[2], x, counts[3]);

            // The reader finds the type from its code.
            std::string text = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Elements\n1\n1 " +
                               std::to_string(code) + " 0";
            for (int n = 0; n < counts[2]; ++n)
              text += " 1";
            const ElementType &type = *read_gmsh(text + "\n$EndElements\n").elements.at(0).type;
            ASSERT_EQ(3 * type.nodes.size(), x.size());
            for (std::size_t n = 0; n < type.nodes.size(); ++n)
              {
                const auto [u, v, w] = static_cast<std::array<double, 3>>(type.reference_point(n));
                const Point expected = solid == Solid::prism
                                         ? Point(u, v, 2 * w - 1)
                                         : Point(2 * u - 1 + w, 2 * v - 1 + w, w);
                ASSERT_LT(norm(Point(x[3 * n], x[3 * n + 1], x[3 * n + 2]) - expected), 1e-12) << n;
              }
          }
  }

  TEST(Prisms, HaveTheirNodesWhereVtkHasThem)
  {
    // From vtkLagrangeWedge::PointIndexFromIJK.
    const std::string cubic = "000 300 030 003 303 033 100 200 210 120 020 010 103 203 213 123 023 "
                              "013 001 002 301 302 031 032 110 113 101 201 102 202 211 121 212 122 "
                              "021 011 022 012 111 112";
    std::vector<std::string> places;
    for (const auto &[i, j, k] : element_type(Solid::prism, 3, NodeOrder::vtk).nodes)
      places.push_back(std::to_string(i) + std::to_string(j) + std::to_string(k));
    EXPECT_EQ(join(places, " "), cubic);
  }

  TEST(Prisms, WithFlatFacesBecomeStraightTetrahedra)
  {
    // A projective map keeps planes, but no parallelograms. Its determinant is (1 + x / 10)⁻⁴.
    const auto       taper = [](const Point p) { return (1 / (1 + p[0] / 10)) * p; };
    const CoarseMesh mesh  = clean_up(three_cubes(1, false, taper), 3);
    expect_valid_tetrahedra(mesh);
    EXPECT_EQ(mesh.cells.size(), 6U + 2 * 3 + 5 * 2 + 2);
    EXPECT_EQ(count_curved(mesh), 0U);
    EXPECT_NEAR(measure(mesh).total(), 10 * (1 - std::pow(1.3, -3)) / 3, 1e-14);
    EXPECT_EQ(count_curved(clean_up(three_cubes(3, false, std::identity()), 3)), 0U);
  }

  TEST(Prisms, OfAnyOrderKeepAQuadraticShape)
  {
    // The determinant is (1 + x / 10) (1 + y / 5).
    const auto bend = [](const Point p) {
      return Point(p[0], p[1] * (1 + p[0] / 10), p[2] * (1 + p[1] / 5) + p[0] * p[0] / 20);
    };
    for (const bool serendipity : {false, true})
      for (const int order : {2, 3, 4, 6})
        {
          SCOPED_TRACE(testing::Message() << serendipity << order);
          const CoarseMesh mesh = clean_up(three_cubes(order, serendipity, bend), 3);
          expect_valid_tetrahedra(mesh);
          EXPECT_NEAR(group_size(mesh, "1"), 1.05 * 1.1, 1e-12);
          EXPECT_NEAR(group_size(mesh, "2"), 1.15 * 1.1, 1e-12);
          EXPECT_NEAR(group_size(mesh, "3"), 1.25 * 1.1, 1e-12);
          EXPECT_NEAR(group_size(mesh, "4"), 1.1, 1e-12);
        }
  }

  TEST(Prisms, OfAnyShapeMeetTheirNeighbours)
  {
    const auto wave = [](const Point p) {
      return p +
             0.15 * Point(std::sin(2 * p[1] * p[2]), std::cos(p[0] * p[2]), std::sin(p[0] * p[1]));
    };
    for (const bool serendipity : {false, true})
      for (const int order : {1, 2, 3, 4})
        {
          SCOPED_TRACE(testing::Message() << serendipity << order);
          expect_valid_tetrahedra(clean_up(three_cubes(order, serendipity, wave), 3));
        }
  }

  TEST(Prisms, KeepWarpedFacesOnlyWhereTheyBoundAGroup)
  {
    // Moving a corner of the face x = 1 along x warps it, and leaves the outside of the box flat.
    const auto move = [](const Point p) { return p == Point(1, 1, 1) ? Point(1.4, 1, 1) : p; };
    RawMesh    raw  = three_cubes(1, false, move);
    EXPECT_NEAR(group_size(clean_up(raw, 3), "1"), 1.1, 1e-14);
    raw.sets.clear();
    const CoarseMesh mesh = clean_up(raw, 3);
    expect_valid_tetrahedra(mesh);
    EXPECT_EQ(count_curved(mesh), 0U);
    EXPECT_NEAR(measure(mesh).total(), 3, 1e-14);
  }

  TEST(Prisms, AreSplitWheneverTheElementsAreValid)
  {
    // Thin layers that follow a wavy plate, in which straight tetrahedra would be turned over.
    const GmshSession session;
    RawMesh           raw = read_gmsh(mesh_with_gmsh(R"(
      SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {1, 0, 0, 1, 1};
      Coherence; MeshSize{:} = 0.3; Recombine Surface{1};
      Extrude {0, 0, 0.01} { Surface{1, 2}; Layers{3}; Recombine; })"));
    for (auto &[label, point] : raw.nodes)
      point[2] += 0.2 * std::sin(5 * point[0] * point[1]);
    const CoarseMesh mesh = clean_up(raw, 3);
    expect_valid_tetrahedra(mesh);
    EXPECT_NEAR(measure(mesh).total(), 0.02, 1e-13);
  }

  TEST(Prisms, KeepTheVolumeOfWarpedAndCurvedElementsInAllFormats)
  {
    const GmshSession session;
    for (const auto &[order, serendipity, extensions] : {std::tuple{1, 0, "msh vtk inp unv"},
                                                         {2, 1, "msh vtk inp unv"},
                                                         {2, 0, "msh vtk"},
                                                         {3, 0, "msh"}})
      for (const std::string &extension : split(extensions, ' '))
        {
          SCOPED_TRACE(testing::Message() << order << serendipity << extension);
          gmsh::option::setNumber("Mesh.ElementOrder", order);
          gmsh::option::setNumber("Mesh.SecondOrderIncomplete", serendipity);
          const CoarseMesh mesh = parse_mesh(mesh_with_gmsh(twisted_bar, extension), 3);
          expect_valid_tetrahedra(mesh);
          EXPECT_NEAR(measure(mesh).total(), volume_by_gmsh(), 1e-10);
          if (extension != "vtk")
            {
              EXPECT_NEAR(group_size(mesh, "foot"), 1.5, 1e-10);
            }
        }
  }

  TEST(Prisms, AndPyramidsAreReadFromOtherFormats)
  {
    const std::string ucd = "7 3 0 0 0\n" + numbered(house_points, " ") +
                            "1 1 prism 4 5 6 1 2 3\n2 2 pyr 7 1 2 5 4\n3 3 quad 1 3 6 4\n";
    const std::string vtk = "# vtk DataFile Version 2.0\n\nASCII\nDATASET UNSTRUCTURED_GRID\n"
                            "POINTS 7 double\n" +
                            house_points +
                            "CELLS 3 18\n6 0 1 2 3 4 5\n5 0 1 4 3 6\n4 0 2 5 3\nCELL_TYPES 3\n"
                            "13 14 9\nCELL_DATA 3\nFIELD f 1\nmaterial 1 3 int\n1 2 3\n";
    const std::string abaqus = "*Node\n" + numbered(house_points, ", ") +
                               "*Element, type=DC3D6, elset=1\n1, 1, 2, 3, 4, 5, 6\n"
                               "*Element, type=C3D5, elset=2\n2, 1, 2, 5, 4, 7\n";

    for (const std::string &text : {ucd, vtk, abaqus + "*Surface, name=3\n1, S5\n"})
      {
        const CoarseMesh mesh = parse_mesh(text, 3);
        expect_valid_tetrahedra(mesh);
        EXPECT_DOUBLE_EQ(group_size(mesh, "1"), 1. / 2);
        EXPECT_DOUBLE_EQ(group_size(mesh, "2"), 1. / 3);
        EXPECT_DOUBLE_EQ(group_size(mesh, "3"), 1);
      }

    // Three nodes of the sloping side cover one of its triangles, but do not name it.
    for (const std::string nodes : {"2", "5"})
      EXPECT_DOUBLE_EQ(
        group_size(parse_mesh(abaqus + "*Nset, nset=3\n1, 3, 4, 6, " + nodes + "\n", 3), "3"), 1.5);
  }

  TEST(Prisms, MayBeWrittenAsCollapsedHexahedra)
  {
    // The prism stands on a triangle or lies on a side, and a tetrahedron of volume 1/6 sits on it.
    for (const std::string prism : {"1, 2, 3, 3, 4, 5, 6, 6", "1, 2, 5, 4, 3, 3, 6, 6"})
      {
        const CoarseMesh mesh =
          parse_mesh("*Node\n" + numbered(house_points + "0 0 2\n", ", ") +
                       "*Element, type=C3D8\n1, " + prism +
                       "\n2, 1, 2, 5, 4, 7, 7, 7, 7\n3, 4, 5, 6, 6, 8, 8, 8, 8\n"
                       "*Surface, name=roof\n2, S4\n",
                     3);
        expect_valid_tetrahedra(mesh);
        EXPECT_DOUBLE_EQ(measure(mesh).total(), 1. / 2 + 1. / 3 + 1. / 6);
        EXPECT_DOUBLE_EQ(group_size(mesh, "roof"), std::sqrt(1.25) / 2);
      }
  }

  TEST(Prisms, OfAnExtrudedMeshLeavePeriodicSidesAlike)
  {
    const GmshSession session;
    const CoarseMesh  mesh    = parse_mesh(mesh_with_gmsh(R"(
      SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 2, 1}; Transfinite Curve{1:4} = 4;
      Extrude {0, 0, 1} { Surface{1}; Layers{3}; Recombine; })"),
                                       3);
    const std::size_t n_faces = measure(mesh).boundaries.at(0).count;
    EXPECT_EQ(2 * match_periodic_faces(mesh, {true}).size(), n_faces);
  }

  TEST(Prisms, WithWrongNodesAreRefusedOrStillValid)
  {
    std::mt19937 random(3);
    for (unsigned int trial = 0; trial < 600; ++trial)
      {
        RawMesh raw = three_cubes(trial % 4 == 0 ? 2 : 1, trial % 8 == 0, std::identity());
        for (unsigned int change = 0; change <= trial % 3; ++change)
          {
            const auto node = static_cast<Label>(random() % raw.nodes.size());
            raw.element_nodes[random() % raw.element_nodes.size()] = node;
          }
        try
          {
            expect_valid(clean_up(raw, 3));
          }
        catch (const InputError &)
          {
          }
      }
  }

  TEST(Prisms, AreRefusedIfTangledOrNotConforming)
  {
    const auto is_refused_as = [](const std::string &cells, const std::string &words) {
      const std::string count = std::to_string(std::ranges::count(cells, '\n'));
      return is_refused(
        [&] { parse_mesh("7 " + count + " 0 0 0\n" + numbered(house_points, " ") + cells, 3); },
        words);
    };
    EXPECT_TRUE(is_refused_as("9 1 prism 1 2 3 5 4 6\n", "element 9"));
    EXPECT_TRUE(is_refused_as("1 1 prism 1 2 3 4 5 6\n2 1 tet 1 2 4 7\n3 1 tet 2 5 4 7\n",
                              "meets a triangle"));
  }
} // namespace lobatto::test
