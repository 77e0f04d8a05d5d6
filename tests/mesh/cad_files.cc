// OpenCASCADE writes the files that these tests read.
#include <lobatto/mesh/domain_facts.h>
#include <lobatto/mesh/make_mesh.h>

#include <support/files.h>
#include <support/refusal.h>

#include <BRepAlgoAPI_Cut.hxx>
#include <BRepBuilderAPI_MakeFace.hxx>
#include <BRepPrimAPI_MakeBox.hxx>
#include <BRepPrimAPI_MakeCone.hxx>
#include <BRepPrimAPI_MakeSphere.hxx>
#include <BRepTools.hxx>
#include <BRep_Builder.hxx>
#include <IGESControl_Controller.hxx>
#include <IGESControl_Writer.hxx>
#include <STEPControl_Writer.hxx>
#include <TopoDS_Compound.hxx>
#include <gp_Cylinder.hxx>
#include <gp_Pln.hxx>
#include <numbers>

#include "checks.h"

namespace lobatto::test
{
  namespace
  {
    using std::numbers::pi;

    TopoDS_Shape
    together(const std::vector<TopoDS_Shape> &shapes)
    {
      const BRep_Builder builder;
      TopoDS_Compound    compound;
      builder.MakeCompound(compound);
      for (const TopoDS_Shape &shape : shapes)
        builder.Add(compound, shape);
      return compound;
    }

    /// Its lowest corner is on the x axis.
    TopoDS_Shape
    cube(const double x, const double side)
    {
      return BRepPrimAPI_MakeBox(gp_Pnt(x, 0, 0), side, side, side).Shape();
    }

    /// Of side 4, with a cavity of radius 1.
    TopoDS_Shape
    hollow_cube()
    {
      return BRepAlgoAPI_Cut(cube(0, 4), BRepPrimAPI_MakeSphere(gp_Pnt(2, 2, 2), 1).Shape())
        .Shape();
    }

    TopoDS_Shape
    rectangle(const double left, const double right)
    {
      return BRepBuilderAPI_MakeFace(gp_Pln(), left, right, 0, 1).Shape();
    }

    /// Replaces what stands between the first `before` and the `after` that follows it.
    void
    rewrite(std::string       &text,
            const std::string &before,
            const std::string &after,
            const std::string &replacement)
    {
      const std::size_t start = text.find(before) + before.size();
      text.replace(start, text.find(after, start) - start, replacement);
    }

    class CadFiles : public testing::Test
    {
    protected:
      /// In millimetres.
      std::string
      step(const TopoDS_Shape &shape) const
      {
        STEPControl_Writer writer;
        writer.Transfer(shape, STEPControl_AsIs);
        writer.Write(scratch.c_str());
        return content_of(scratch);
      }

      /// As loose faces, or else as solids. The shape's own lengths are millimetres.
      std::string
      iges(const TopoDS_Shape &shape, const char *unit = "MM", const bool as_solids = false) const
      {
        IGESControl_Controller::Init();
        IGESControl_Writer writer(unit, as_solids ? 1 : 0);
        writer.AddShape(shape);
        writer.Write(scratch.c_str());
        return content_of(scratch);
      }

      std::string
      brep(const TopoDS_Shape &shape) const
      {
        BRepTools::Write(shape, scratch.c_str());
        return content_of(scratch);
      }

      CoarseMesh
      mesh_of(const std::string &bytes, Domain domain = {})
      {
        domain.file     = folder.write("part-" + std::to_string(++n_files), bytes);
        CoarseMesh mesh = *make_mesh(internal::natural_dimension(domain), domain, MPI_COMM_SELF);
        expect_valid(mesh);
        return mesh;
      }

      ScratchFolder         folder;
      std::filesystem::path scratch = folder.path / "scratch";
      unsigned int          n_files = 0;
    };
  } // namespace

  TEST_F(CadFiles, EveryFormatGivesTheSolidWithItsCavity)
  {
    const TopoDS_Shape part = hollow_cube();
    for (const std::string &bytes : {step(part), brep(part), iges(part), iges(part, "MM", true)})
      {
        const CoarseMesh mesh = mesh_of(bytes, {.size = 2});
        EXPECT_NEAR(measure(mesh).total(), 64 - 4 * pi / 3, 1e-3);
        EXPECT_EQ(mesh.boundaries.groups.size(), 7U);
        EXPECT_FALSE(has_note(mesh, "misses the area"));
      }
  }

  TEST_F(CadFiles, LengthsAreInTheUnitOfTheFile)
  {
    std::string in_metres = step(cube(0, 2));
    rewrite(in_metres, "LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(", ",", "$");
    EXPECT_NEAR(measure(mesh_of(in_metres)).total(), 8, 1e-12);
    EXPECT_NEAR(measure(mesh_of(in_metres, {.scale = 10, .size = 20})).total(), 8000, 1e-9);

    const CoarseMesh in_inches = mesh_of(iges(cube(0, 50.8), "INCH"));
    EXPECT_NEAR(measure(in_inches).total(), 8, 1e-9);
    EXPECT_TRUE(has_note(in_inches, "Mesh/Scale = 0.0254"));
  }

  TEST_F(CadFiles, SolidsThatTouchAreJoinedAndKeepTheirNames)
  {
    std::string text = step(together({cube(0, 2), cube(2, 1)}));
    rewrite(text, "MANIFOLD_SOLID_BREP('", "'", "large block");
    const CoarseMesh mesh = mesh_of(text);
    EXPECT_NEAR(group_size(mesh, "large block"), 8, 1e-12);
    EXPECT_EQ(mesh.regions.groups.at(1).label(), "2");
    double area = 0;
    for (const MeshMeasures::Part &part : measure(mesh).boundaries)
      area += part.size;
    EXPECT_NEAR(area, 24 + 6 - 2, 1e-12);
    EXPECT_EQ(mesh.boundaries.groups.back().number, 11);
    EXPECT_FALSE(has_note(mesh, "do not touch"));

    EXPECT_TRUE(has_note(mesh_of(brep(together({cube(0, 1), cube(2, 1)}))), "do not touch"));
    const CoarseMesh overlapping = mesh_of(brep(together({cube(0, 2), cube(1.5, 1)})));
    EXPECT_NEAR(measure(overlapping).total(), 8.5, 1e-12);
    EXPECT_TRUE(has_note(overlapping, "overlap"));
  }

  TEST_F(CadFiles, FlatFacesMakeAPlaneMesh)
  {
    const TopoDS_Shape faces = together({rectangle(0, 2), rectangle(2, 3)});
    for (const std::string &bytes : {step(faces), iges(faces), brep(faces)})
      {
        const CoarseMesh mesh = mesh_of(bytes);
        EXPECT_EQ(mesh.dimension, 2U);
        EXPECT_NEAR(measure(mesh).total(), 3, 1e-12);
        EXPECT_EQ(mesh.regions.groups.size(), 2U);
        EXPECT_EQ(mesh.boundaries.groups.size(), 6U);
      }
  }

  TEST_F(CadFiles, TheTipOfAConeDoesNoHarm)
  {
    const CoarseMesh mesh = mesh_of(brep(BRepPrimAPI_MakeCone(1, 0, 2).Shape()));
    EXPECT_NEAR(measure(mesh).total(), 2 * pi / 3, 1e-4);
  }

  TEST_F(CadFiles, WhatIsNoPartIsRefused)
  {
    const TopoDS_Shape open = BRepBuilderAPI_MakeFace(gp_Cylinder(gp_Ax3(), 1), 0, 3, 0, 1).Shape();
    EXPECT_TRUE(is_refused([&] { mesh_of(step(open)); }, "no solid"));
    for (const std::string &bytes : {step(cube(0, 1)), iges(cube(0, 1)), brep(cube(0, 1))})
      EXPECT_TRUE(is_refused([&] { mesh_of(bytes.substr(0, bytes.size() / 2)); }, "truncated"));
    EXPECT_TRUE(is_refused(
      [&] { make_mesh(2, {.file = folder.write("cube", brep(cube(0, 1)))}, MPI_COMM_SELF); },
      "3D, but Dimension = 2"));
  }
} // namespace lobatto::test
