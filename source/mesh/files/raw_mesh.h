// A mesh as its file states it. Every reader fills this form, and clean_up() does the rest.
#pragma once

#include <filesystem>
#include <map>

#include "element_type.h"

namespace lobatto::internal
{
  constexpr const char *file_key = "Mesh/File";

  /// The number that a file gives to a node or an element.
  using Label = long long;

  struct RawMesh
  {
    struct Element
    {
      const ElementType *type  = nullptr;
      Label              label = 0;

      /// Where its nodes start in `element_nodes`.
      std::size_t first = 0;
    };

    /// Its cells make a region. Its faces make a boundary; failing those, the faces of the
    /// boundary that have all their vertices among its nodes do.
    struct Set
    {
      Group                    group;
      std::vector<std::size_t> elements; ///< Indices into `RawMesh::elements`.
      std::vector<Label>       nodes;
    };

    std::vector<std::pair<Label, Point>> nodes;
    std::vector<Element>                 elements;
    std::vector<Label>                   element_nodes;

    /// By any key that suits the format, such as dimension and number.
    std::map<std::pair<Label, Label>, Set> sets;

    /// Returns the element's index. Throws unless the nodes are as many as the type has.
    std::size_t
    add_element(const ElementType &type, Label label, std::span<const Label> labels);

    /// The set with that key, numbered as its second half.
    Set &
    numbered_set(Label kind, Label number);
  };

  /// Throws an InputError, to which make_mesh() adds the file's name.
  [[noreturn]] void
  refuse_file(const std::string &cause);

  [[noreturn]] void
  refuse_element_type(Label element, const std::string &type);

  CoarseMesh
  clean_up(const RawMesh &raw, unsigned int dimension);

  RawMesh
  read_gmsh(std::string_view content);

  RawMesh
  read_legacy_vtk(std::string_view content);

  RawMesh
  read_vtu(std::string_view content);

  RawMesh
  read_abaqus(std::string_view text);

  RawMesh
  read_ucd(std::string_view text);

  RawMesh
  read_unv(std::string_view text);
} // namespace lobatto::internal
