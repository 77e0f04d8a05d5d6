#include <lobatto/base/text.h>

#include <gmsh.h>

#include <BRepBndLib.hxx>
#include <BRepBuilderAPI_Sewing.hxx>
#include <BRepTools.hxx>
#include <BRep_Builder.hxx>
#include <Bnd_Box.hxx>
#include <IGESControl_Reader.hxx>
#include <IGESData_IGESEntity.hxx>
#include <IGESData_IGESModel.hxx>
#include <Interface_CheckIterator.hxx>
#include <STEPConstruct_UnitContext.hxx>
#include <STEPControl_Reader.hxx>
#include <ShapeFix_Solid.hxx>
#include <StepBasic_Product.hxx>
#include <StepBasic_ProductDefinition.hxx>
#include <StepBasic_ProductDefinitionFormation.hxx>
#include <StepGeom_GeomRepContextAndGlobUnitAssCtxAndGlobUncertaintyAssCtx.hxx>
#include <StepGeom_GeometricRepresentationContextAndGlobalUnitAssignedContext.hxx>
#include <StepRepr_GlobalUnitAssignedContext.hxx>
#include <StepShape_ManifoldSolidBrep.hxx>
#include <StepShape_ShapeRepresentation.hxx>
#include <TCollection_HAsciiString.hxx>
#include <TopExp_Explorer.hxx>
#include <TopoDS_Shell.hxx>
#include <TopoDS_Solid.hxx>
#include <TransferBRep.hxx>
#include <Transfer_TransientProcess.hxx>
#include <XSControl_TransferReader.hxx>
#include <XSControl_WorkSession.hxx>
#include <algorithm>
#include <map>
#include <utility>

#include "../files/raw_mesh.h"
#include "cad_file.h"

namespace lobatto::internal::cad
{
  namespace
  {
    using opencascade::handle;

    /// Something in the file that has a name, and the shape that it became.
    struct NamedShape
    {
      std::string  name;
      TopoDS_Shape shape;
    };

    struct Content
    {
      TopoDS_Shape shape;

      /// Of two that hold just the same bodies, the earlier one names them.
      std::vector<NamedShape> named;
    };

    std::vector<TopoDS_Shape>
    parts_of(const TopoDS_Shape    &shape,
             const TopAbs_ShapeEnum kind,
             const TopAbs_ShapeEnum outside_of = TopAbs_SHAPE)
    {
      std::vector<TopoDS_Shape> parts;
      for (TopExp_Explorer part(shape, kind, outside_of); part.More(); part.Next())
        parts.push_back(part.Current());
      return parts;
    }

    /// It is empty for the names that programs give to what has none.
    std::string
    plain_name(const handle<TCollection_HAsciiString> &text)
    {
      std::string name = text.IsNull() ? "" : normalise_text(text->ToCString());
      // These cannot stand in the name of a subsection, or on a line of a Gmsh file.
      std::ranges::replace_if(
        name, [](const char c) { return c == '/' || c == '"' || (c >= 0 && c < ' '); }, ' ');
      const std::string folded = fold(name);
      if (folded == "none" || folded.starts_with("open cascade step translator"))
        return "";
      return std::string(trim(name));
    }

    /// Has the reader make its shapes, and returns the record of what became which.
    handle<Transfer_TransientProcess>
    transfer(XSControl_Reader &reader, const std::filesystem::path &file, CadModel &model)
    {
      if (reader.ReadFile(file.c_str()) != IFSelect_RetDone)
        refuse_file("OpenCASCADE cannot read the file; it is truncated or corrupt");
      reader.TransferRoots();
      handle<Transfer_TransientProcess> process = reader.WS()->TransferReader()->TransientProcess();
      if (process.IsNull())
        refuse_file("the file holds no solid and no face");
      if (!process->CheckList(true).IsEmpty(true))
        model.notes.emplace_back("Warning: OpenCASCADE could not translate all of the CAD file; "
                                 "see with --check whether the part is whole.");
      return process;
    }

    /// In millimetres; empty if the representation states no unit of length.
    std::optional<double>
    unit_of(const StepShape_ShapeRepresentation &representation)
    {
      using Plain     = StepGeom_GeometricRepresentationContextAndGlobalUnitAssignedContext;
      using Uncertain = StepGeom_GeomRepContextAndGlobUnitAssCtxAndGlobUncertaintyAssCtx;

      handle<StepRepr_GlobalUnitAssignedContext> units;
      if (const auto plain = handle<Plain>::DownCast(representation.ContextOfItems()))
        units = plain->GlobalUnitAssignedContext();
      if (const auto uncertain = handle<Uncertain>::DownCast(representation.ContextOfItems()))
        units = uncertain->GlobalUnitAssignedContext();
      STEPConstruct_UnitContext context;
      if (!units.IsNull())
        context.ComputeFactors(units);
      return context.LengthDone() ? std::optional(context.LengthFactor()) : std::nullopt;
    }

    void
    find_step_unit(const Interface_InterfaceModel &entities, CadModel &model)
    {
      bool are_mixed = false;
      for (int i = 1; i <= entities.NbEntities(); ++i)
        if (const auto shape = handle<StepShape_ShapeRepresentation>::DownCast(entities.Value(i)))
          if (const std::optional<double> unit = unit_of(*shape))
            {
              if (!std::exchange(model.has_unit, true))
                model.unit = *unit;
              are_mixed = are_mixed || std::abs(*unit / model.unit - 1) > 1e-9;
            }
      if (are_mixed)
        model.notes.push_back("The CAD file has several units of length. All is given in the "
                              "first, which is " +
                              format_number(model.unit) + " mm.");
    }

    Content
    read_step(const std::filesystem::path &file, CadModel &model)
    {
      STEPControl_Reader                      reader;
      const handle<Transfer_TransientProcess> process = transfer(reader, file, model);
      find_step_unit(*reader.Model(), model);

      // A product with one solid names it better than the solid does, which is often just "Body1".
      Content                 content{reader.OneShape()};
      std::vector<NamedShape> solids;
      for (int i = 1; i <= process->NbMapped(); ++i)
        {
          const handle<Standard_Transient> &entity = process->Mapped(i);
          if (const auto solid = handle<StepShape_ManifoldSolidBrep>::DownCast(entity))
            solids.push_back(
              {plain_name(solid->Name()), TransferBRep::ShapeResult(process, entity)});
          if (const auto product = handle<StepBasic_ProductDefinition>::DownCast(entity);
              product && product->Formation() && product->Formation()->OfProduct())
            content.named.push_back({plain_name(product->Formation()->OfProduct()->Name()),
                                     TransferBRep::ShapeResult(process, entity)});
        }

      // An assembly is translated before its parts, but a part is the nearer of the two.
      std::ranges::reverse(content.named);
      content.named.insert(content.named.end(), solids.begin(), solids.end());
      return content;
    }

    Content
    read_iges(const std::filesystem::path &file, CadModel &model)
    {
      // OpenCASCADE takes what there is of a file that lacks its last line, of the section T.
      const std::string      bytes = read_file(file, file_key, -1);
      const std::string_view text  = trim(bytes);
      if (text.substr(text.size() - std::min<std::size_t>(text.size(), 10)).find('T') ==
          std::string_view::npos)
        refuse_file("the IGES file has no Terminate section; it is truncated");

      IGESControl_Reader                      reader;
      const handle<Transfer_TransientProcess> process = transfer(reader, file, model);
      model.unit     = reader.IGESModel()->GlobalSection().UnitValue();
      model.has_unit = true;

      Content content{reader.OneShape()};
      for (int i = 1; i <= process->NbMapped(); ++i)
        if (const auto entity = handle<IGESData_IGESEntity>::DownCast(process->Mapped(i)))
          content.named.push_back(
            {plain_name(entity->NameValue()), TransferBRep::ShapeResult(process, entity)});
      return content;
    }

    Content
    read_brep(const std::filesystem::path &file)
    {
      Content content;
      if (!BRepTools::Read(content.shape, file.c_str(), BRep_Builder()))
        refuse_file("OpenCASCADE cannot read the file; it is truncated or corrupt");
      return content;
    }

    /// Each body takes the name of the smallest thing that holds it. The key is what all placed
    /// copies of a body have in common.
    std::map<const TopoDS_TShape *, std::string>
    names_of_bodies(const Content &content, const TopAbs_ShapeEnum kind)
    {
      std::multimap<std::size_t, const NamedShape *> by_size;
      for (const NamedShape &named : content.named)
        if (!named.name.empty())
          by_size.emplace(parts_of(named.shape, kind).size(), &named);
      std::map<const TopoDS_TShape *, std::string> names;
      for (const auto &[size, named] : by_size)
        for (const TopoDS_Shape &body : parts_of(named->shape, kind))
          names.try_emplace(body.TShape().get(), named->name);
      return names;
    }

    double
    diameter_of(const TopoDS_Shape &shape)
    {
      Bnd_Box box;
      BRepBndLib::Add(shape, box);
      return std::sqrt(box.SquareExtent());
    }

    /// Whether it has no extent along some axis. OpenCASCADE widens each box by its tolerance.
    bool
    is_flat(const TopoDS_Shape &shape)
    {
      constexpr double tolerance = 1e-7;
      Bnd_Box          box;
      BRepBndLib::AddOptimal(shape, box, false, false);
      const gp_XYZ extent = box.CornerMax().XYZ() - box.CornerMin().XYZ();
      return std::min({extent.X(), extent.Y(), extent.Z()}) <= tolerance * (3 + extent.Modulus());
    }

    /// The solids that the faces enclose. A shell within another one is a cavity.
    std::vector<TopoDS_Shape>
    sew_into_solids(const TopoDS_Shape &faces)
    {
      // The gaps to be closed, as shares of the part's size. The tightest that works harms least.
      for (const double gap : {1e-7, 1e-5, 1e-4})
        {
          BRepBuilderAPI_Sewing sewing(gap * diameter_of(faces));
          sewing.Add(faces);
          sewing.Perform();
          if (sewing.NbFreeEdges() > 0 || sewing.NbMultipleEdges() > 0)
            continue;
          const BRep_Builder builder;
          TopoDS_Solid       solid;
          builder.MakeSolid(solid);
          for (const TopoDS_Shape &shell : parts_of(sewing.SewedShape(), TopAbs_SHELL))
            builder.Add(solid, shell);
          for (const TopoDS_Shape &face : parts_of(sewing.SewedShape(), TopAbs_FACE, TopAbs_SHELL))
            {
              // A face that is closed by itself, such as a sphere, is left without a shell.
              TopoDS_Shell shell;
              builder.MakeShell(shell);
              builder.Add(shell, face);
              builder.Add(solid, shell);
            }
          ShapeFix_Solid fix(solid);
          fix.Perform();
          if (std::vector solids = parts_of(fix.Shape(), TopAbs_SOLID); !solids.empty())
            return solids;
        }
      refuse_file("the file holds no solid, and its faces neither enclose one nor lie in a plane "
                  "z = const; export the part as solids, best in STEP");
    }

    std::vector<TopoDS_Shape>
    bodies_of(const TopoDS_Shape &shape, CadModel &model)
    {
      std::vector<TopoDS_Shape> solids = parts_of(shape, TopAbs_SOLID);
      std::vector<TopoDS_Shape> faces  = parts_of(shape, TopAbs_FACE, TopAbs_SOLID);
      if (solids.empty() && faces.empty())
        refuse_file("the file holds no solid and no face");
      if (solids.empty())
        return is_flat(shape) ? faces : sew_into_solids(shape);
      if (!faces.empty())
        model.notes.push_back("Faces of the CAD file that bound no solid are left out: " +
                              std::to_string(faces.size()) + " of them.");
      return solids;
    }
  } // namespace

  std::optional<CadFormat>
  cad_format(const std::string_view start)
  {
    // An IGES file has the letter of its section in column 73 of each line.
    constexpr std::size_t  section_column = 72;
    const std::string_view head           = start.substr(0, 200);
    if (head.find("ISO-10303-21") != std::string_view::npos)
      return CadFormat::step;
    if (head.find("CASCADE Topology V") != std::string_view::npos)
      return CadFormat::brep;
    if (head.size() >= section_column + 8 && head.find('\n') >= section_column + 8 &&
        head[section_column] == 'S' && parse_number(trim(head.substr(section_column + 1, 7))) == 1)
      return CadFormat::iges;
    return {};
  }

  CadModel
  import_cad_file(const std::filesystem::path &file, const CadFormat format)
  try
    {
      CadModel      model;
      const Content content = format == CadFormat::step   ? read_step(file, model)
                              : format == CadFormat::iges ? read_iges(file, model)
                                                          : read_brep(file);

      const std::vector<TopoDS_Shape> bodies = bodies_of(content.shape, model);
      auto                            names  = names_of_bodies(content, bodies[0].ShapeType());
      for (const TopoDS_Shape &body : bodies)
        {
          gmsh::vectorpair added;
          gmsh::model::occ::importShapesNativePointer(&body, added);
          for (const auto &entity : added)
            model.bodies.emplace_back(entity.second, names[body.TShape().get()]);
        }
      gmsh::model::occ::synchronize();
      return model;
    }
  catch (const Standard_Failure &failure)
    {
      refuse_file(
        std::string("OpenCASCADE failed on the file, which may be truncated or corrupt: ") +
        failure.GetMessageString());
    }
} // namespace lobatto::internal::cad
