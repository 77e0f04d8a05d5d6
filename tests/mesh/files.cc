#include <lobatto/mesh/make_mesh.h>
#include <lobatto/mesh/split.h>

#include <gmsh.h>
#include <support/files.h>
#include <support/refusal.h>

#include <fstream>
#include <numbers>
#include <random>

#include "checks.h"
#include "mesh/files/read_mesh.h"
#include "mesh/files/sandbox.h"

namespace lobatto::test
{
  namespace
  {
    using internal::parse_mesh;
    using std::numbers::pi;

    /// Has Gmsh mesh a quarter of an annulus, or a layer of height 1 above it, and save it.
    struct Fixture
    {
      unsigned int dimension   = 2;
      int          order       = 1;
      bool         hypercubes  = false;
      bool         serendipity = false;
      std::string  extension   = "msh";
      double       version     = 4.1;
      bool         binary      = false;

      std::string
      bytes() const
      {
        std::string script = R"(
          Point(1) = {1, 0, 0}; Point(2) = {2, 0, 0}; Line(1) = {1, 2}; Transfinite Curve{1} = 2;
          s[] = Extrude {{0, 0, 1}, {0, 0, 0}, Pi / 2} { Curve{1}; Layers{4}; RECOMBINE };)";
        script += dimension == 2
                    ? R"(Physical Surface("body") = {s[1]}; Physical Curve("cut") = {1};)"
                    : R"(v[] = Extrude {0, 0, 1} { Surface{s[1]}; LAYERS };
                         Physical Volume("body") = {v[1]}; Physical Surface("cut") = {v[2]};)";
        for (std::size_t at = 0; (at = script.find("RECOMBINE")) != std::string::npos;)
          script.replace(at, 9, hypercubes ? "Recombine;" : "");

        // Layers of tetrahedra would tangle when curved.
        if (dimension == 3)
          script.replace(script.find("LAYERS"), 6, hypercubes ? "Layers{1}; Recombine;" : "");
        script += "Mesh.MeshSizeMax = 0.4;";

        const ScratchFolder folder;
        gmsh::initialize(0, nullptr, false);
        gmsh::option::setNumber("General.Terminal", 0);
        gmsh::open(folder.write("part.geo", script + "\n"));
        gmsh::option::setNumber("Mesh.ElementOrder", order);
        gmsh::option::setNumber("Mesh.SecondOrderIncomplete", serendipity ? 1 : 0);
        gmsh::option::setNumber("Mesh.MshFileVersion", version);
        gmsh::option::setNumber("Mesh.Binary", binary ? 1 : 0);
        gmsh::model::mesh::generate(static_cast<int>(dimension));
        gmsh::write(folder.path / ("part." + extension));
        gmsh::finalize();
        return content_of(folder.path / ("part." + extension));
      }
    };

    /// A Gmsh file; each element is a type, a group and nodes.
    std::string
    msh(const std::vector<std::string> &nodes, const std::vector<std::string> &elements)
    {
      std::string text = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n";
      text += std::to_string(nodes.size()) + "\n";
      for (std::size_t n = 0; n < nodes.size(); ++n)
        text += std::to_string(n + 1) + " " + nodes[n] + "\n";
      text += "$EndNodes\n$Elements\n" + std::to_string(elements.size()) + "\n";
      for (std::size_t e = 0; e < elements.size(); ++e)
        text += std::to_string(e + 101) + " " + elements[e].substr(0, 2) + "1 " +
                elements[e].substr(2) + "\n";
      return text + "$EndElements\n";
    }

    testing::AssertionResult
    refuses(const std::string &bytes, const std::string &words, const unsigned int dimension = 2)
    {
      return is_refused([&] { parse_mesh(bytes, dimension); }, words);
    }

    const std::string abaqus = R"(*Heading
*Part, name=Plate
*Node
10, 0., 0.
20, 2., 0.
30, 2., 1.
40, 0., 1.
*Element, type=DC2D4, elset=Steel
7, 10, 20,
30, 40
*End Part
*Assembly, name=All
*Instance, name=Plate-1, part=Plate
5., 0., 0.
*End Instance
*Nset, nset=Base, instance=Plate-1, generate
10, 20, 10
*Elset, elset=_Side_S2, internal, instance=Plate-1
7,
*Surface, type=ELEMENT, name=Side
_Side_S2, S2
*End Assembly
)";

    const std::string ucd = "# a square\n4 2 0 0 0\n1 0 0 0\n2 2 0 0\n3 2 1 0\n4 0 1 0\n"
                            "1 5 quad 1 2 3 4\n2 6 line 2 3\n";

    const std::string vtk5 = "# vtk DataFile Version 5.1\n\nASCII\nDATASET UNSTRUCTURED_GRID\n"
                             "POINTS 4 float\n0 0 0 2 0 0 2 1 0 0 1 0\nCELLS 3 6\n"
                             "OFFSETS vtktypeint64\n0 4 6\nCONNECTIVITY vtktypeint64\n0 1 2 3 1 2\n"
                             "CELL_TYPES 2\n9 3\nCELL_DATA 2\nFIELD f 1\nmaterial 1 2 int\n5 6\n";

    /// The same rectangle, with each array encoded in another way.
    const std::string vtu = R"(<VTKFile type="UnstructuredGrid" byte_order="LittleEndian"
      compressor="vtkZLibDataCompressor"><UnstructuredGrid>
      <Piece NumberOfPoints="4" NumberOfCells="2">
      <Points><DataArray type="Float32" format="ascii">0 0 0 2 0 0 2 1 0 0 1 0</DataArray></Points>
      <Cells><DataArray type="UInt8" Name="connectivity" format="binary">
      AQAAAAYAAAAGAAAADgAAAA==eJxjYGRiZmQCAAAgAAo=</DataArray>
      <DataArray type="UInt8" Name="offsets" format="appended" offset="0"/>
      <DataArray type="UInt8" Name="types" format="ascii">9 3</DataArray></Cells>
      <CellData><DataArray type="Int32" Name="MaterialID" format="ascii">5 6</DataArray></CellData>
      </Piece></UnstructuredGrid>
      <AppendedData encoding="base64">_AQAAAAIAAAACAAAACgAAAA==eJxjYQMAABAACw==
      </AppendedData></VTKFile>)";
  } // namespace

  TEST(MeshFiles, GmshElementsOfEveryKindFollowTheCurve)
  {
    for (const unsigned int dimension : {2, 3})
      for (const bool hypercubes : {false, true})
        for (const bool serendipity : {false, true})
          for (const int order : {2, 3, 4, dimension == 2 ? 10 : 5})
            {
              SCOPED_TRACE(testing::Message() << dimension << hypercubes << serendipity << order);
              const Fixture    fixture{dimension, order, hypercubes, serendipity};
              const CoarseMesh mesh = parse_mesh(fixture.bytes(), dimension);
              expect_valid(mesh);

              // Interpolating an arc of angle h at this order misses its area by h^(2 + even
              // order).
              const double error = 0.01 * std::pow(pi / 8, order / 2 * 2 + 2);
              EXPECT_NEAR(group_size(mesh, "body"), 0.75 * pi, 3 * error);
              EXPECT_NEAR(group_size(mesh, "cut"), 1, 1e-9);
            }
  }

  TEST(MeshFiles, AllFormatsGiveTheSameMesh)
  {
    for (const unsigned int dimension : {2, 3})
      for (const bool hypercubes : {false, true})
        {
          Fixture      fixture{dimension, 2, hypercubes, true};
          const double size = measure(parse_mesh(fixture.bytes(), dimension)).total();
          for (const auto &[extension, version, binary] : {std::tuple{"msh", 2.2, false},
                                                           {"msh", 2.2, true},
                                                           {"msh", 4.0, false},
                                                           {"msh", 4.1, true},
                                                           {"vtk", 4.1, false},
                                                           {"vtk", 4.1, true},
                                                           {"inp", 4.1, false},
                                                           {"unv", 4.1, false}})
            {
              SCOPED_TRACE(testing::Message() << dimension << hypercubes << extension << version);
              fixture               = {dimension, 2, hypercubes, true, extension, version, binary};
              const CoarseMesh mesh = parse_mesh(fixture.bytes(), dimension);
              EXPECT_NEAR(measure(mesh).total(), size, 1e-10);
              if (fixture.extension != "vtk")
                {
                  EXPECT_NEAR(group_size(mesh, "cut"), 1, 1e-9);
                }
            }
        }
  }

  TEST(MeshFiles, CurvedTetrahedraSplitIntoHexahedra)
  {
    const CoarseMesh tetrahedra = parse_mesh(Fixture{3, 2}.bytes(), 3);
    const CoarseMesh hexahedra  = split_into_hypercubes(tetrahedra);
    expect_valid(hexahedra);
    EXPECT_NEAR(measure(hexahedra).total(), measure(tetrahedra).total(), 1e-12);
    EXPECT_NEAR(group_size(hexahedra, "cut"), 1, 1e-9);
  }

  TEST(MeshFiles, SetsAndMaterialsBecomeGroups)
  {
    const CoarseMesh mesh = parse_mesh(abaqus, 2);
    EXPECT_EQ(mesh.vertices[0], Point(5, 0));
    EXPECT_EQ(mesh.regions.groups.size(), 1U);
    EXPECT_DOUBLE_EQ(group_size(mesh, "Steel"), 2);
    EXPECT_DOUBLE_EQ(group_size(mesh, "Base"), 2);
    EXPECT_DOUBLE_EQ(group_size(mesh, "Side"), 1);
    for (const std::string &text : {ucd, vtk5, vtu})
      {
        EXPECT_DOUBLE_EQ(group_size(parse_mesh(text, 2), "5"), 2);
        EXPECT_DOUBLE_EQ(group_size(parse_mesh(text, 2), "6"), 1);
      }
  }

  TEST(MeshFiles, UntidyMeshesAreRepaired)
  {
    // Clockwise, repeated and mixed cells, an interior edge, a point and an unused node, at z = 3.
    const CoarseMesh mesh =
      parse_mesh(msh({"0 0 3", "1 0 3", "1 1 3", "0 1 3", "2 0 3", "9 9 9"},
                     {"3 1 1 4 3 2", "2 1 2 5 3", "2 2 3 2 5", "1 7 2 3", "1 8 1 4"}),
                 2);
    expect_valid(mesh);
    expect_valid(split_into_hypercubes(mesh));
    EXPECT_DOUBLE_EQ(group_size(mesh, "1"), 1.5);
    EXPECT_DOUBLE_EQ(group_size(mesh, "2"), 0.5);
    EXPECT_DOUBLE_EQ(group_size(mesh, "8"), 1);
    EXPECT_EQ(mesh.regions.parts[1], (std::vector<unsigned int>{1, 0}));
    EXPECT_EQ(mesh.boundaries.interior_groups.at(0).number, 7);

    const auto dart = msh({"0 0 0", "2 0 0", "0.5 0.5 0", "0 2 0"}, {"3 1 1 2 3 4"});
    EXPECT_DOUBLE_EQ(measure(parse_mesh(dart, 2)).total(), 1);
    const auto straight =
      msh({"0 0 0", "2 0 0", "0 2 0", "1 0 0", "1 1 0", "0 1.000000000001 0"}, {"9 1 1 2 3 4 5 6"});
    EXPECT_EQ(count_curved(parse_mesh(straight, 2)), 0U);
    expect_valid(parse_mesh(msh({"0 0 0", "1 0 0", "3 0 0"}, {"1 1 1 2", "1 1 3 2"}), 1));
  }

  TEST(MeshFiles, BadMeshesAreRefusedByName)
  {
    const std::vector<std::string> p = {
      "0 0 0", "2 0 0", "0 2 0", "2 2 0", "1 1 0", "0.5 0.5 0", "0 0 1", "0 1 0", "1 3 0"};
    EXPECT_TRUE(refuses(msh(p, {"3 1 1 2 3 4"}), "element 101"));
    EXPECT_TRUE(refuses(msh(p, {"9 1 1 2 3 9 5 8"}), "tangled"));
    EXPECT_TRUE(refuses(msh(p, {"2 1 1 2 3", "2 1 2 6 3"}), "tangled"));
    EXPECT_TRUE(refuses(msh(p, {"2 1 1 2 3", "2 1 2 4 3", "2 1 2 3 6"}), "non-manifold"));
    EXPECT_TRUE(refuses(msh(p, {"2 1 1 2 3", "2 1 2 4 5", "2 1 5 4 3"}), "hanging node"));
    EXPECT_TRUE(refuses(msh(p, {"2 1 2 3 7"}), "non-planar"));
    EXPECT_TRUE(refuses(msh(p, {"2 1 1 2 33"}), "node 33"));
    EXPECT_TRUE(refuses(msh(p, {"0 1 1 2 3 4 5 6"}), "unsupported"));
    EXPECT_TRUE(refuses(msh(p, {"4 1 1 2 3 7"}), "3D, but Dimension = 2"));
    EXPECT_TRUE(refuses(msh(p, {"2 1 1 2 3"}), "2D, but Dimension = 3", 3));
    EXPECT_TRUE(refuses(msh({"0,5 0 0"}, {}), "line 6"));
    EXPECT_TRUE(refuses("Point(1) = {0, 0, 0};", "no known mesh format"));
  }

  TEST(MeshFiles, DamagedFilesAreRefusedOrStillValid)
  {
    std::vector<std::string> files = {abaqus, ucd, vtk5, vtu};
    for (const bool binary : {false, true})
      for (const auto &[extension, version] :
           {std::pair{"msh", 2.2}, {"msh", 4.1}, {"vtk", 4.1}, {"unv", 4.1}})
        files.push_back(Fixture{2, 1, false, false, extension, version, binary}.bytes());

    std::mt19937 random(7);
    for (const std::string &file : files)
      for (unsigned int trial = 0; trial < 300; ++trial)
        {
          std::string       damaged = file;
          const std::size_t at      = random() % (file.size() - 2);
          if (trial % 3 == 0)
            damaged.resize(at);
          else if (trial % 3 == 1)
            damaged[at] = static_cast<char>(random());
          else
            damaged.insert(at, std::to_string(random()));
          try
            {
              EXPECT_GT(measure(parse_mesh(damaged, 2)).total(), 0);
              EXPECT_FALSE(trial % 3 == 0 && (file[0] == '$' || file[0] == '<')) << damaged;
            }
          catch (const InputError &)
            {
            }
        }
  }

  TEST(ParallelMeshFiles, AllRanksGetThePlateOrTheError)
  {
    const CoarseMesh mesh =
      *make_mesh(2, {.file = source_directory() / "parameter_files/meshes/plate_with_hole.geo"});
    expect_valid(mesh);
    EXPECT_NEAR(group_size(mesh, "copper"), pi * (0.028 * 0.028 - 0.015 * 0.015), 1e-9);
    EXPECT_NEAR(group_size(mesh, "hole"), 2 * pi * 0.015, 1e-7);
    EXPECT_TRUE(is_refused([] { make_mesh(2, {.file = "absent.msh"}); }, "no such file"));
  }

  TEST(GmshScripts, MayIncludeButNotAct)
  {
    const ScratchFolder folder;
    const std::string   mark  = (folder.path / "mark").string();
    const std::string   touch = "\"touch " + mark + "\";\n";
    const auto          read  = [&](const std::string &name, const std::string &script) {
      return make_mesh(2, {.file = folder.write(name, script)}, MPI_COMM_SELF);
    };
    folder.write("square.geo", "SetFactory(\"OpenCASCADE\"); // Save\nRectangle(1) = {0,0,0,2,1};");
    folder.write("command.geo", "SystemCall " + touch);
    folder.write("main.geo.opt", "SystemCall " + touch);
    EXPECT_NEAR(measure(*read("main.geo", "Include \"square.geo\";")).total(), 2, 1e-12);
    EXPECT_TRUE(is_refused([&] { read("main.geo", "\n\nPoint(1) = {0, 0 0};"); }, "line 3"));
    EXPECT_TRUE(is_refused([&] { read("main.geo", "Include \"main.geo\";"); }, "cycle"));
    EXPECT_TRUE(is_refused([&] { read("main.msh", "SystemCall " + touch); }, "*.geo"));
    for (const std::string &script : {"SystemCall " + touch,
                                      "NonBlockingSystemCall/**/" + touch,
                                      "NewCommand " + touch,
                                      "Macro m\nSystem " + touch + "Return\nCall m;",
                                      "Save \"" + mark + "\";",
                                      "Printf(\"x\") > \"" + mark + "\";",
                                      "Delete \"" + mark + "\";",
                                      std::string("Include \"command.geo\";"),
                                      std::string("Merge \"command.geo\";"),
                                      std::string("Include StrCat(\"command\", \".geo\");"),
                                      std::string("Field[1] = ExternalProcess;")})
      EXPECT_TRUE(is_refused([&] { read("main.geo", script); }, "not allowed")) << script;
    EXPECT_FALSE(std::filesystem::exists(mark));
  }

  TEST(GmshScripts, SandboxStopsWhatVettingMightMiss)
  {
    const ScratchFolder folder;
    const auto          kept = folder.write("kept", "text");
    const std::string   mark = (folder.path / "mark").string();
    const auto          work = [&] {
      std::ofstream(mark) << "text";
      std::remove(kept.c_str());
      return std::system(("touch " + mark).c_str()) == 0 ? "ran" : content_of(kept);
    };
    EXPECT_EQ(internal::run_sandboxed(work, 10), "text");
    EXPECT_FALSE(std::filesystem::exists(mark));
    EXPECT_FALSE(internal::run_sandboxed([]() -> std::string { std::abort(); }, 10));
  }
} // namespace lobatto::test
