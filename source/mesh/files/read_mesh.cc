#include <lobatto/base/errors.h>
#include <lobatto/base/parallel.h>
#include <lobatto/base/text.h>

#include "gmsh_mesher.h"
#include "read_mesh.h"
#include "scanner.h"

namespace lobatto::internal
{
  namespace
  {
    constexpr std::size_t max_file_bytes = 2'000'000'000;

    /// Whether the bytes are of a format with binary data, which decoding as text would spoil.
    bool
    is_binary(const std::string_view bytes)
    {
      const std::string start = fold(bytes.substr(0, 1000));
      if (start.starts_with("$meshformat"))
        return start.find(" 1 ") < start.find("$end");
      if (start.starts_with("# vtk"))
        return start.find(" binary dataset") != std::string::npos;
      return start.starts_with('<') && bytes.find("<AppendedData") != std::string_view::npos;
    }

    RawMesh
    read_any_format(const std::string_view content)
    {
      Scanner           in(content);
      const std::string first = fold(in.peek());
      if (first.empty())
        refuse_file("the file is empty");
      if (first == "$meshformat" || first == "$comments")
        return read_gmsh(content);
      if (first.starts_with('<'))
        return read_vtu(content);
      if (first.starts_with('*'))
        return read_abaqus(content);
      if (first == "-1")
        return read_unv(content);
      if (fold(trim(content).substr(0, 20)).starts_with("# vtk"))
        return read_legacy_vtk(content.substr(content.find('#')));
      if (first.starts_with('#') || parse_number(first))
        return read_ucd(content);
      refuse_file("the file starts with " + excerpt(in.peek()) +
                  ", which is no known mesh format: Gmsh 2 or 4, VTK, VTU, Abaqus, UCD or UNV; a "
                  "Gmsh script is read only from a file named *.geo");
    }

    RawMesh
    read_bytes(std::string bytes)
    {
      if (!is_binary(bytes))
        bytes = normalise_text(std::move(bytes));
      return read_any_format(bytes);
    }

    InputError
    with_name_of(const std::filesystem::path &file, const InputError &error)
    {
      return {file_key, "'" + file.string() + "': " + error.cause()};
    }

    std::vector<std::string>
    idle_key_notes(const Domain &domain, const FileKind kind)
    {
      std::vector<std::string> notes;
      if (kind == FileKind::mesh && domain.size)
        notes.emplace_back("Mesh/Size has no effect on a mesh file; see Mesh/Refinements.");
      if (kind == FileKind::mesh && domain.order)
        notes.emplace_back("Mesh/Order has no effect on a mesh file.");
      if (kind != FileKind::script && !domain.constants.empty())
        notes.emplace_back("Mesh/Constants has no effect, since the file is no Gmsh script.");
      return notes;
    }
  } // namespace

  CoarseMesh
  parse_mesh(std::string bytes, const unsigned int dimension, const double scale)
  {
    RawMesh raw = read_bytes(std::move(bytes));
    for (auto &[label, point] : raw.nodes)
      point = scale * point;
    return clean_up(raw, dimension);
  }

  CoarseMesh
  read_mesh(const Domain &domain, const unsigned int dimension, MPI_Comm communicator)
  {
    const bool  is_root = parallel::rank(communicator) == 0;
    std::string bytes;
    parallel::collectively(communicator, [&] {
      if (is_root)
        bytes = read_file(domain.file, file_key, max_file_bytes);
    });
    try
      {
        const FileKind kind        = is_root ? kind_of_file(domain.file) : FileKind::mesh;
        const bool     is_geometry = parallel::any(kind != FileKind::mesh, communicator);
        std::string    notes;
        parallel::collectively(communicator, [&] {
          if (!is_root)
            return;
          std::vector<std::string> list = idle_key_notes(domain, kind);
          if (is_geometry)
            bytes = mesh_geometry(domain, dimension, list);
          notes = join(list, "\n");
        });
        parallel::broadcast(bytes, 0, communicator);
        parallel::broadcast(notes, 0, communicator);
        CoarseMesh mesh;
        parallel::collectively(communicator, [&] {
          mesh = parse_mesh(std::move(bytes), dimension, is_geometry ? 1 : domain.scale);
        });
        std::ranges::copy(split(notes, '\n'), std::back_inserter(mesh.notes));
        return mesh;
      }
    catch (const InputError &error)
      {
        throw with_name_of(domain.file, error);
      }
  }

  unsigned int
  dimension_of_file(const Domain &domain)
  {
    std::string bytes = read_file(domain.file, file_key, max_file_bytes);
    try
      {
        const FileKind kind    = kind_of_file(domain.file);
        unsigned int   highest = 0;

        // This word spares most STEP files from being translated twice.
        if (kind == FileKind::cad && bytes.find("MANIFOLD_SOLID_BREP") != std::string::npos)
          highest = 3;
        else if (kind != FileKind::mesh)
          highest = dimension_of_geometry(domain);
        else
          for (const RawMesh raw = read_bytes(std::move(bytes)); const auto &element : raw.elements)
            highest = std::max(highest, element.type->dimension());
        if (highest == 0)
          refuse_file("the file holds no cells and no geometry to mesh");
        return highest;
      }
    catch (const InputError &error)
      {
        throw with_name_of(domain.file, error);
      }
  }
} // namespace lobatto::internal
