// The I-DEAS universal format: data sets 2411 (nodes), 2412 (elements) and those of groups.
#include <unordered_map>

#include "scanner.h"

namespace lobatto::internal
{
  namespace
  {
    struct UnvType
    {
      std::vector<Label> descriptors;
      ElementShape       shape;

      /// For a quadratic element, where the file lists each node of VTK's order.
      std::vector<unsigned int> places;
    };

    const UnvType &
    find_type(const Label descriptor, const Label element)
    {
      using enum CellShape;
      static const std::vector<UnvType> types = {
        {{161}, vertex, {}},
        {{11, 21}, line, {}},
        {{22, 24}, line, {0, 2, 1}},
        {{41, 51, 61, 74, 81, 91}, triangle, {}},
        {{42, 52, 62, 72, 82, 92}, triangle, {0, 2, 4, 1, 3, 5}},
        {{44, 54, 64, 71, 84, 94}, quadrilateral, {}},
        {{45, 55, 65, 75, 85, 95}, quadrilateral, {0, 2, 4, 6, 1, 3, 5, 7}},
        {{111}, tetrahedron, {}},
        {{118}, tetrahedron, {0, 2, 4, 9, 1, 3, 5, 6, 7, 8}},
        {{112}, Solid::prism, {}},
        {{113}, Solid::prism, {0, 2, 4, 9, 11, 13, 1, 3, 5, 10, 12, 14, 6, 7, 8}},
        {{312}, Solid::pyramid, {}},
        {{114}, Solid::pyramid, {0, 2, 4, 6, 12, 1, 3, 5, 7, 8, 9, 10, 11}},
        {{115}, hexahedron, {}},
        {{116}, hexahedron, {0, 2, 4,  6,  12, 14, 16, 18, 1,  3,
                             5, 7, 13, 15, 17, 19, 8,  9,  10, 11}}};
      for (const UnvType &type : types)
        if (std::ranges::count(type.descriptors, descriptor) > 0)
          return type;
      refuse_element_type(element, std::to_string(descriptor));
    }

    std::vector<Label>
    integers(Scanner &in, std::size_t count)
    {
      std::vector<Label> values;
      for (; count > 0; --count)
        values.push_back(in.integer());
      return values;
    }

    void
    read_node(Scanner &in, RawMesh &mesh)
    {
      const Label label = integers(in, 4)[0];
      mesh.nodes.emplace_back(label, Point{in.real(), in.real(), in.real()});
    }

    void
    read_element(Scanner &in, RawMesh &mesh)
    {
      const std::vector<Label> header = integers(in, 6);
      const UnvType           &type   = find_type(header[1], header[0]);
      if (type.shape == ElementShape(CellShape::line))
        integers(in, 3); // a beam's orientation and cross-sections
      const std::vector<Label> listed = integers(in, in.checked_count(header[5]));
      std::vector<Label>       nodes  = listed;
      if (nodes.size() == type.places.size())
        std::ranges::transform(type.places, nodes.begin(), [&](auto i) { return listed[i]; });
      const int order = nodes.size() == type.places.size() ? 2 : 1;
      mesh.add_element(element_type(type.shape, order, NodeOrder::vtk, true), header[0], nodes);
    }

    void
    read_groups(Scanner &in, RawMesh &mesh, const std::size_t entry_size)
    {
      std::unordered_map<Label, std::size_t> element_index;
      for (std::size_t e = 0; e < mesh.elements.size(); ++e)
        element_index[mesh.elements[e].label] = e;
      while (in.peek() != "-1")
        {
          Scanner header(in.line());
          if (header.at_end())
            continue;
          const Label number = in.integer(header.word());
          Label       count  = 0;
          while (!header.at_end())
            count = in.integer(header.word());

          // Gmsh gives groups of different dimensions the same number.
          RawMesh::Set &set = mesh.numbered_set(std::ssize(mesh.sets), number);
          set.group.name    = in.line();
          for (std::size_t n = in.checked_count(count); n > 0; --n)
            if (const std::vector<Label> entry = integers(in, entry_size); entry[0] == 7)
              set.nodes.push_back(entry[1]);
            else if (entry[0] == 8 && element_index.contains(entry[1]))
              set.elements.push_back(element_index[entry[1]]);
        }
    }
  } // namespace

  RawMesh
  read_unv(const std::string_view text)
  {
    RawMesh mesh;
    for (Scanner in(text); !in.at_end();)
      {
        in.expect("-1");
        const Label data_set = in.integer();
        if (data_set == 2411 || data_set == 781 || data_set == 2412)
          while (in.peek() != "-1")
            data_set == 2412 ? read_element(in, mesh) : read_node(in, mesh);
        else if (data_set == 2435 || data_set == 2452 || data_set == 2467 || data_set == 2477)
          read_groups(in, mesh, 4);
        else if (data_set == 2417 || data_set == 2429 || data_set == 2430 || data_set == 2432)
          read_groups(in, mesh, 2);
        while (in.line() != "-1")
          ;
      }
    return mesh;
  }
} // namespace lobatto::internal
