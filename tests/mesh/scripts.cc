// Scripts are meshed with curved cells, which are mended where they tangle.
#include <lobatto/mesh/domain_facts.h>
#include <lobatto/mesh/make_mesh.h>

#include <support/files.h>
#include <support/refusal.h>

#include <numbers>

#include "checks.h"

namespace lobatto::test
{
  namespace
  {
    using std::numbers::pi;

    const std::string occ = "SetFactory(\"OpenCASCADE\");\n";

    /// The unit disk from four arcs, in Gmsh's built-in kernel.
    const std::string arcs = R"(
      Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {0, 1, 0};
      Point(4) = {-1, 0, 0}; Point(5) = {0, -1, 0};
      Circle(1) = {2, 1, 3}; Circle(2) = {3, 1, 4}; Circle(3) = {4, 1, 5}; Circle(4) = {5, 1, 2};
      Curve Loop(1) = {1:4}; Plane Surface(1) = {1};)";

    const std::string structured_disk =
      arcs + "Transfinite Curve{1:4} = 5; Transfinite Surface{1}; Recombine Surface{1};";

    const std::string thin_pipe = occ + R"(
      Cylinder(1) = {0, 0, 0, 0, 0, 2, 1}; Cylinder(2) = {0, 0, 0, 0, 0, 2, 0.9};
      BooleanDifference{Volume{1}; Delete;}{Volume{2}; Delete;}
      Mesh.MeshSizeMin = 0.7; Mesh.MeshSizeMax = 0.7;)";

    CoarseMesh
    mesh_of(const std::string &script, Domain domain = {})
    {
      const ScratchFolder folder;
      domain.file     = folder.write("part.geo", script);
      CoarseMesh mesh = *make_mesh(internal::natural_dimension(domain), domain, MPI_COMM_SELF);
      expect_valid(mesh);
      return mesh;
    }

    /// The relative error of the mesh's area or volume.
    double
    miss(const CoarseMesh &mesh, const double exact)
    {
      return std::abs(measure(mesh).total() / exact - 1);
    }
  } // namespace

  TEST(CurvedScripts, OnlyCellsAtCurvesAreCurved)
  {
    const CoarseMesh disk = mesh_of(arcs);
    EXPECT_LT(miss(disk, pi), 1e-8);
    EXPECT_EQ(count_curved(disk), measure(disk).boundaries.at(0).count);
    EXPECT_TRUE(disk.notes.empty());

    // The sides of this prism are ruled surfaces that happen to be flat.
    const CoarseMesh prism = mesh_of(R"(
      Point(1) = {0, 0, 0, 1}; Point(2) = {2, 0, 0, 1}; Point(3) = {0, 1, 0, 1};
      Spline(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 1};
      Curve Loop(1) = {1:3}; Plane Surface(1) = {1}; Extrude{0.3, 0, 1}{Surface{1};})");
    EXPECT_EQ(count_curved(prism), 0U);
    EXPECT_LT(miss(prism, 1), 1e-13);
  }

  TEST(CurvedScripts, TheKeySetsTheOrderAndElseTheScript)
  {
    const CoarseMesh polygon = mesh_of(arcs + "Mesh.ElementOrder = 1;");
    const double     n_sides = measure(polygon).boundaries.at(0).count;
    EXPECT_LT(miss(polygon, n_sides / 2 * std::sin(2 * pi / n_sides)), 1e-12);
    EXPECT_TRUE(has_note(polygon, "misses the area"));

    // A parabola through three points of an arc of angle h misses the area by h⁴/480 of it.
    const double parabolic = std::pow(2 * pi / n_sides, 4) / 480;
    for (const CoarseMesh &mesh : {mesh_of(arcs + "Mesh.ElementOrder = 2;"),
                                   mesh_of(arcs + "Mesh 2; SetOrder 2;"),
                                   mesh_of(arcs + "Mesh.ElementOrder = 5;", {.order = 2})})
      EXPECT_NEAR(miss(mesh, pi), parabolic, 0.02 * parabolic);
  }

  TEST(CurvedScripts, TangledTetrahedraAreMended)
  {
    for (const auto &[order, tolerance] : {std::pair(2U, 1e-3), {3U, 1e-3}, {4U, 1e-4}, {6U, 1e-5}})
      {
        const CoarseMesh pipe = mesh_of(thin_pipe, {.order = order});
        EXPECT_LT(miss(pipe, 2 * pi * 0.19), tolerance) << order;
        EXPECT_FALSE(has_note(pipe, "tangled")) << order;
      }
  }

  TEST(CurvedScripts, APinThatIsTooCoarseIsMeshedMoreFinely)
  {
    const CoarseMesh pin = mesh_of(occ + R"(
      Box(1) = {-5, -5, -4, 10, 10, 4}; Cylinder(2) = {0, 0, 0, 0, 0, 20, 2};
      BooleanUnion{Volume{1}; Delete;}{Volume{2}; Delete;}
      Mesh.MeshSizeMax = 4;)");
    EXPECT_LT(miss(pin, 400 + 80 * pi), 1e-3);
    EXPECT_FALSE(has_note(pin, "tangled"));
  }

  TEST(CurvedScripts, OtherShapesOfCellsAreCurvedToo)
  {
    const std::string layers = "Extrude{0, 0, 1}{Surface{1}; Layers{2}; Recombine;}";
    const std::string quads  = "Recombine Surface{1};";
    for (const std::string &script : {arcs + quads, arcs + layers, structured_disk})
      EXPECT_LT(miss(mesh_of(script), pi), 1e-7) << script;

    // The thinnest of these layers is 25 times thinner than the bulge of the wall below it.
    const std::string ring = R"(
      Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0};
      Point(4) = {0, 2, 0}; Point(5) = {0, 1, 0};
      Line(1) = {2, 3}; Circle(2) = {3, 1, 4}; Line(3) = {5, 4}; Circle(4) = {2, 1, 5};
      Curve Loop(1) = {1, 2, -3, -4}; Plane Surface(1) = {1}; Transfinite Surface{1};
      Transfinite Curve{2, 4} = 6; Recombine Surface{1};)";
    EXPECT_LT(
      miss(mesh_of(ring + "Transfinite Curve{1, 3} = 25 Using Progression 1.3;"), 0.75 * pi), 1e-7);
    const CoarseMesh hexahedra = mesh_of(ring + "Transfinite Curve{1, 3} = 3;" + layers);
    EXPECT_EQ(hexahedra.cells[0].shape, CellShape::hexahedron);
    EXPECT_LT(miss(hexahedra, 0.75 * pi), 1e-7);
  }

  TEST(CurvedScripts, WhatCannotBeMendedIsFlattenedWithANote)
  {
    // Four columns of these hexahedra have two faces on the smooth side.
    const CoarseMesh mesh =
      mesh_of(structured_disk + "Extrude{0, 0, 1}{Surface{1}; Layers{1}; Recombine;}");
    EXPECT_TRUE(has_note(mesh, "only in part: 4 of them"));
    EXPECT_LT(miss(mesh, pi), 0.01);
  }

  TEST(CurvedScripts, SizeIsALengthAfterScaling)
  {
    const std::string square = occ + "Rectangle(1) = {0, 0, 0, 100, 100}; Mesh.MeshSizeMin = 20;";
    for (const double size : {0.05, 0.01})
      {
        const MeshMeasures sizes = measure(mesh_of(square, {.scale = 1e-3, .size = size}));
        EXPECT_NEAR(sizes.total(), 0.01, 1e-15);
        EXPECT_EQ(sizes.boundaries.at(0).count, std::lround(0.4 / size));
      }
    EXPECT_TRUE(is_refused([&] { mesh_of(square, {.size = 1e-3}); }, "after Mesh/Scale"));
    EXPECT_TRUE(has_note(mesh_of(square + "Mesh 2;", {.size = 5}), "Mesh/Size has no effect"));
  }

  TEST(CurvedScripts, ConstantsReplaceTheDeclaredValues)
  {
    const std::string script = occ + R"(DefineConstant[w = {Max(2, 1), Name "w"}, height = 3];
                                        Rectangle(1) = {0, 0, 0, w, height};)";
    EXPECT_LT(miss(mesh_of(script), 6), 1e-13);
    EXPECT_LT(miss(mesh_of(script, {.constants = {{"w", 0.5}, {"height", -4}}}), 2), 1e-13);
    EXPECT_TRUE(is_refused([&] { mesh_of(script, {.constants = {{"heigth", 1}}}); }, "'height'"));
  }
} // namespace lobatto::test
