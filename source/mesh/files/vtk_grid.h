// What the legacy and XML formats of VTK have in common.
#pragma once

#include "scanner.h"

namespace lobatto::internal
{
  struct VtkGrid
  {
    using Array = std::vector<double>;

    Array coordinates;
    Array connectivity;
    Array types;

    /// Where each cell ends in `connectivity`.
    Array offsets;

    /// By lower-case name.
    std::map<std::string, Array> cell_data;

    NodeOrder lagrange_order = NodeOrder::vtk;
  };

  /// Whether a cell array of this name, in lower case, numbers regions or boundaries.
  bool
  holds_group_numbers(std::string_view name);

  /// The size of a number of a type named as in either format, such as `float` or `UInt8`.
  std::size_t
  vtk_type_size(std::string_view type);

  VtkGrid::Array
  read_vtk_numbers(Scanner &in, std::string_view type, std::size_t count, bool is_binary);

  /// Nodes and elements are labelled by their position, from 0.
  RawMesh
  to_raw_mesh(const VtkGrid &grid);
} // namespace lobatto::internal
