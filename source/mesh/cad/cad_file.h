// STEP, IGES and BREP files. OpenCASCADE reads them, since Gmsh's own import tells neither the
// file's unit nor the names of the bodies within a part.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace lobatto::internal::cad
{
  enum class CadFormat
  {
    step,
    iges,
    brep
  };

  /// The format of a file that starts with these bytes, if it is one of CAD.
  std::optional<CadFormat>
  cad_format(std::string_view start);

  struct CadModel
  {
    /// The file's unit of length in the units of Gmsh's model.
    double unit = 1;

    /// Whether the file states its unit. Gmsh's model is then in millimetres.
    bool has_unit = false;

    /// The name of each solid, or of each face if the model is flat, by its tag. It may be empty.
    std::vector<std::pair<int, std::string>> bodies;

    std::vector<std::string> notes;
  };

  /// Hands the file's solids, or else its flat faces, to Gmsh's OpenCASCADE kernel. Faces that
  /// enclose a volume are sewn into solids.
  CadModel
  import_cad_file(const std::filesystem::path &file, CadFormat format);

  /// Joins the bodies where they touch. Makes a physical group of each body, and of each face of
  /// the boundary; both are numbered from one.
  void
  join_bodies(CadModel &model);
} // namespace lobatto::internal::cad
