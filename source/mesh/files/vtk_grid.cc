#include <lobatto/base/text.h>

#include <cstdint>

#include "vtk_grid.h"

namespace lobatto::internal
{
  namespace
  {
    /// In order of preference; the first few are for faces alone.
    constexpr std::size_t                      n_face_arrays = 4;
    constexpr std::array<std::string_view, 21> group_arrays  = {
       "boundary_id", "boundaryid",  "boundary",    "boundaryids",   "gmsh:physical", "material",
       "materialid",  "material_id", "materialids", "mat_id",        "matid",         "attribute",
       "region",      "regionid",    "region_id",   "cellentityids", "cell_tags",     "medit:ref",
       "subdomain",   "subdomains",  "marker"};

    Label
    whole(const double value)
    {
      if (!(std::abs(value) < 1e15) || value != std::floor(value))
        refuse_file("found " + format_number(value) + " for a whole number; the file is corrupt");
      return static_cast<Label>(value);
    }

    const ElementType *
    lagrange_type(const ElementShape shape, const std::size_t n_nodes, const NodeOrder node_order)
    {
      for (int order = 1; order <= max_element_order; ++order)
        if (const ElementType &type = element_type(shape, order, node_order);
            type.nodes.size() == n_nodes)
          return &type;
      return nullptr;
    }

    /// Null for types that we do not support. Adapts the nodes to the type.
    const ElementType *
    find_type(const Label code, std::vector<Label> &nodes, const NodeOrder lagrange_order)
    {
      using enum CellShape;
      if ((code == 8 || code == 11) && nodes.size() % 4 == 0) // pixel and voxel
        for (std::size_t i = 0; i < nodes.size(); i += 4)
          std::swap(nodes[i + 2], nodes[i + 3]);
      if ((code == 34 || code == 69) && nodes.size() == 7) // a centre changes no side
        nodes.pop_back();
      if (code == 7 && (nodes.size() == 3 || nodes.size() == 4)) // polygon
        return &element_type(nodes.size() == 3 ? triangle : quadrilateral);

      static const std::map<Label, std::pair<ElementShape, int>> fixed = {{1, {vertex, 1}},
                                                                          {3, {line, 1}},
                                                                          {4, {line, 1}},
                                                                          {5, {triangle, 1}},
                                                                          {8, {quadrilateral, 1}},
                                                                          {9, {quadrilateral, 1}},
                                                                          {10, {tetrahedron, 1}},
                                                                          {11, {hexahedron, 1}},
                                                                          {12, {hexahedron, 1}},
                                                                          {13, {Solid::prism, 1}},
                                                                          {14, {Solid::pyramid, 1}},
                                                                          {21, {line, 2}},
                                                                          {22, {triangle, 2}},
                                                                          {23, {quadrilateral, 2}},
                                                                          {24, {tetrahedron, 2}},
                                                                          {25, {hexahedron, 2}},
                                                                          {26, {Solid::prism, 2}},
                                                                          {27, {Solid::pyramid, 2}},
                                                                          {28, {quadrilateral, 2}},
                                                                          {29, {hexahedron, 2}},
                                                                          {32, {Solid::prism, 2}},
                                                                          {34, {triangle, 2}}};
      if (const auto found = fixed.find(code); found != fixed.end())
        return &element_type(found->second.first,
                             found->second.second,
                             NodeOrder::vtk,
                             code == 23 || (code >= 25 && code <= 27));
      constexpr std::array<ElementShape, 6> lagrange = {
        line, triangle, quadrilateral, tetrahedron, hexahedron, Solid::prism};
      if (code >= 68 && code <= 73)
        return lagrange_type(lagrange[code - 68], nodes.size(), lagrange_order);
      return nullptr;
    }

    void
    add_groups(const VtkGrid &grid, RawMesh &mesh)
    {
      unsigned int highest = 0;
      for (const RawMesh::Element &element : mesh.elements)
        highest = std::max(highest, element.type->dimension());
      for (std::size_t e = 0; e < mesh.elements.size(); ++e)
        {
          const unsigned int dimension = mesh.elements[e].type->dimension();
          for (std::size_t a = dimension == highest ? n_face_arrays : 0; a < group_arrays.size();
               ++a)
            if (const auto array = grid.cell_data.find(std::string(group_arrays[a]));
                array != grid.cell_data.end() && array->second.size() == grid.types.size())
              {
                if (const Label number = whole(array->second[mesh.elements[e].label]); number >= 0)
                  mesh.numbered_set(dimension, number).elements.push_back(e);
                break;
              }
        }
    }

    template <typename Signed>
    double
    read_integer(Scanner &in, const bool is_unsigned)
    {
      return is_unsigned ? static_cast<double>(in.binary<std::make_unsigned_t<Signed>>())
                         : static_cast<double>(in.binary<Signed>());
    }
  } // namespace

  bool
  holds_group_numbers(const std::string_view name)
  {
    return std::ranges::count(group_arrays, name) > 0;
  }

  std::size_t
  vtk_type_size(const std::string_view type)
  {
    static constexpr std::array<std::pair<std::string_view, std::size_t>, 11> endings = {
      {{"8", 1},
       {"16", 2},
       {"32", 4},
       {"64", 8},
       {"char", 1},
       {"short", 2},
       {"int", 4},
       {"long", 8},
       {"float", 4},
       {"double", 8},
       {"idtype", 4}}};
    for (const auto &[ending, size] : endings)
      if (fold(type).ends_with(ending))
        return size;
    refuse_file("the data type " + excerpt(type) + " is not supported");
  }

  VtkGrid::Array
  read_vtk_numbers(Scanner &in, const std::string_view type, std::size_t count, bool is_binary)
  {
    const std::string name        = fold(type);
    const std::size_t size        = vtk_type_size(type);
    const bool        is_real     = name.find("float") != std::string::npos || name == "double";
    const bool        is_unsigned = name.starts_with('u') || name.starts_with("vtktypeu");
    VtkGrid::Array    numbers;
    for (; count > 0; --count)
      if (!is_binary)
        numbers.push_back(in.real());
      else if (is_real)
        numbers.push_back(size == 4 ? in.binary<float>() : in.binary<double>());
      else if (size <= 2)
        numbers.push_back(size == 1 ? read_integer<std::int8_t>(in, is_unsigned)
                                    : read_integer<std::int16_t>(in, is_unsigned));
      else
        numbers.push_back(size == 4 ? read_integer<std::int32_t>(in, is_unsigned)
                                    : read_integer<std::int64_t>(in, is_unsigned));
    return numbers;
  }

  RawMesh
  to_raw_mesh(const VtkGrid &grid)
  {
    if (grid.types.size() != grid.offsets.size())
      refuse_file("cells and cell types differ in number; the file is truncated or corrupt");
    RawMesh     mesh;
    const auto &x = grid.coordinates;
    for (std::size_t i = 0; i + 2 < x.size(); i += 3)
      mesh.nodes.emplace_back(i / 3, Point(x[i], x[i + 1], x[i + 2]));

    Label start = 0;
    for (Label c = 0; c < std::ssize(grid.types); ++c)
      {
        const Label end  = whole(grid.offsets[c]);
        const Label code = whole(grid.types[c]);
        if (end < start || end > std::ssize(grid.connectivity))
          refuse_file("the offset of element " + std::to_string(c) + " is corrupt");
        std::vector<Label> nodes;
        for (; start < end; ++start)
          nodes.push_back(whole(grid.connectivity[start]));
        if (code == 0 || code == 2) // empty cells and clouds of points
          continue;
        const ElementType *type = find_type(code, nodes, grid.lagrange_order);
        if (type == nullptr)
          refuse_element_type(c, std::to_string(code));
        mesh.add_element(*type, c, nodes);
      }
    add_groups(grid, mesh);
    return mesh;
  }
} // namespace lobatto::internal
