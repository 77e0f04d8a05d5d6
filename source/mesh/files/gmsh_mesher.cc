#include <lobatto/base/errors.h>
#include <lobatto/base/text.h>

#include <gmsh.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>

#include "../cad/cad_file.h"
#include "../cad/gmsh_model.h"
#include "../cad/mesher.h"
#include "gmsh_mesher.h"
#include "gmsh_script.h"
#include "raw_mesh.h"
#include "sandbox.h"

namespace lobatto::internal
{
  namespace
  {
    constexpr unsigned int max_seconds = 600;

    /// The first byte of the sandbox's answer.
    constexpr char success = '+';
    constexpr char failure = '-';

    std::optional<cad::CadFormat>
    format_of(const std::filesystem::path &file)
    {
      std::error_code error;
      std::string     start(200, ' ');
      if (std::filesystem::is_regular_file(file, error))
        std::ifstream(file, std::ios::binary).read(start.data(), std::ssize(start));
      return cad::cad_format(start);
    }

    /// Gmsh opens files by name. One in memory has no sidecar file of options beside it.
    std::string
    file_in_memory(const std::string &text)
    {
      const int file = memfd_create("script", 0);
      if (write(file, text.data(), text.size()) != std::ssize(text))
        throw std::runtime_error("cannot pass the script to Gmsh");
      return "/proc/self/fd/" + std::to_string(file);
    }

    void
    load_script(const std::string &text)
    {
      cad::unset_element_order();
      gmsh::merge(file_in_memory(text));
      std::string error;
      gmsh::logger::getLastError(error);
      if (!error.empty())
        refuse_file("Gmsh: " + error);
    }

    /// Starts Gmsh and does the work. Returns its result or its complaint, behind a byte that says
    /// which.
    std::string
    answer(const std::function<std::string()> &work)
    {
      try
        {
          gmsh::initialize(0, nullptr, false);
          gmsh::option::setNumber("General.Terminal", 0);
          gmsh::option::setNumber("General.NumThreads", 1);
          gmsh::clear();
          return success + work();
        }
      catch (const InputError &error)
        {
          return failure + error.cause();
        }
      catch (const std::string &error)
        {
          return failure + ("Gmsh: " + error);
        }
      catch (const std::exception &error)
        {
          return failure + (std::string("Gmsh: ") + error.what());
        }
    }

    /// `origins` are those of the lines of the script, if there is one.
    std::string
    run_gmsh(const std::function<std::string()> &work, const std::vector<std::string> &origins = {})
    {
      std::optional<std::string> result = run_sandboxed([&] { return answer(work); }, max_seconds);
      if (!result)
        refuse_file("Gmsh crashed on the file, or took over " + std::to_string(max_seconds) +
                    " seconds; mesh it in Gmsh and give the .msh file");
      const char verdict = result->front();
      result->erase(0, 1);
      if (verdict == success)
        return std::move(*result);

      // Gmsh's "'file', line 7 : cause" counts the lines of the vetted text.
      const std::string_view marker = "', line ";
      const std::size_t      at     = result->find(marker);
      if (at == std::string::npos || origins.empty())
        refuse_file(*result);
      char             *cause = nullptr;
      const std::size_t line  = std::strtoul(result->c_str() + at + marker.size(), &cause, 10);
      refuse_file(origins.at(std::min(line - 1, origins.size() - 1)) + ": Gmsh" +
                  std::string(trim(cause)));
    }

    std::string
    model_dimension()
    {
      return std::to_string(std::max(gmsh::model::getDimension(), 0));
    }

    void
    require_dimension(const unsigned int dimension)
    {
      if (model_dimension() != std::to_string(dimension))
        refuse_file("the geometry is " + model_dimension() +
                    "D, but Dimension = " + std::to_string(dimension));
    }

    /// Returns the notes, one a line, then a null byte and the mesh file.
    std::string
    mesh_and_pack(const cad::MeshRequest  &request,
                  std::vector<std::string> notes,
                  const cad::GroupNames   &names)
    {
      const cad::CurvedMesh mesh = cad::mesh_model(request, notes);
      return join(notes, "\n") + '\0' + cad::write_msh(mesh, request.scale, names);
    }

    std::string
    mesh_script(const Domain &domain, const unsigned int dimension)
    {
      const VettedScript script = vet_gmsh_script(domain.file, domain.constants);
      return run_gmsh(
        [&] {
          load_script(script.text);
          require_dimension(dimension);
          return mesh_and_pack(
            {dimension, domain.scale, domain.size, domain.order, true}, {}, cad::physical_names());
        },
        script.origins);
    }

    std::string
    mesh_cad_file(const Domain &domain, const unsigned int dimension)
    {
      constexpr double millimetres_per_metre = 1000;

      cad::CadModel model = cad::import_cad_file(domain.file, format_of(domain.file).value());
      require_dimension(dimension);
      cad::join_bodies(model);
      if (model.has_unit && domain.scale == 1 && model.unit != millimetres_per_metre)
        model.notes.push_back("Lengths are in the CAD file's own unit; Mesh/Scale = " +
                              format_number(model.unit / millimetres_per_metre) +
                              " would turn them into metres.");

      // Several bodies may have one name, which Gmsh's own groups cannot.
      cad::GroupNames names;
      for (int number = 0; const auto &[tag, name] : model.bodies)
        names[{dimension, ++number}] = name;
      return mesh_and_pack(
        {dimension, domain.scale / model.unit, domain.size, domain.order}, model.notes, names);
    }
  } // namespace

  FileKind
  kind_of_file(const std::filesystem::path &file)
  {
    if (fold(file.extension().string()) == ".geo")
      return FileKind::script;
    return format_of(file) ? FileKind::cad : FileKind::mesh;
  }

  std::string
  mesh_geometry(const Domain &domain, const unsigned int dimension, std::vector<std::string> &notes)
  {
    std::string packed = kind_of_file(domain.file) == FileKind::script
                           ? mesh_script(domain, dimension)
                           : run_gmsh([&] { return mesh_cad_file(domain, dimension); });

    const std::size_t end = packed.find('\0');
    std::ranges::copy(split(packed.substr(0, end), '\n'), std::back_inserter(notes));
    packed.erase(0, end + 1);
    return packed;
  }

  unsigned int
  dimension_of_geometry(const Domain &domain)
  {
    if (kind_of_file(domain.file) == FileKind::cad)
      return std::stoi(run_gmsh([&] {
        cad::import_cad_file(domain.file, format_of(domain.file).value());
        return model_dimension();
      }));

    // A script's own commands to mesh are made to stop at the points.
    VettedScript script = vet_gmsh_script(domain.file, domain.constants);
    for (const std::string_view command : {"Mesh 2;", "Mesh 3;"})
      for (std::size_t at = 0; (at = script.text.find(command, at)) != std::string::npos;)
        script.text.replace(at, command.size(), "Mesh 0;");
    return std::stoi(run_gmsh(
      [&] {
        load_script(script.text);
        return model_dimension();
      },
      script.origins));
  }
} // namespace lobatto::internal
