#include <lobatto/base/errors.h>
#include <lobatto/base/parallel.h>
#include <lobatto/base/text.h>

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
  } // namespace

  CoarseMesh
  parse_mesh(std::string bytes, const unsigned int dimension)
  {
    if (!is_binary(bytes))
      bytes = normalise_text(std::move(bytes));
    return clean_up(read_any_format(bytes), dimension);
  }

  CoarseMesh
  read_mesh(const std::filesystem::path &file, const unsigned int dimension, MPI_Comm communicator)
  {
    const bool  is_root = parallel::rank(communicator) == 0;
    std::string bytes;
    parallel::collectively(communicator, [&] {
      if (is_root)
        bytes = read_file(file, file_key, max_file_bytes);
    });
    try
      {
        parallel::collectively(communicator, [&] {
          if (is_root && fold(file.extension().string()) == ".geo")
            bytes = mesh_gmsh_script(file, dimension);
        });
        parallel::broadcast(bytes, 0, communicator);
        CoarseMesh mesh;
        parallel::collectively(communicator,
                               [&] { mesh = parse_mesh(std::move(bytes), dimension); });
        return mesh;
      }
    catch (const InputError &error)
      {
        throw InputError(file_key, "'" + file.string() + "': " + error.cause());
      }
  }
} // namespace lobatto::internal
