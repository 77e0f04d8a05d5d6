// The AVS UCD format. The material of a cell numbers its region, and that of a face its boundary.
#include <lobatto/base/text.h>

#include "scanner.h"

namespace lobatto::internal
{
  RawMesh
  read_ucd(const std::string_view text)
  {
    static const std::map<std::string, ElementShape> shapes = {{"pt", CellShape::vertex},
                                                               {"line", CellShape::line},
                                                               {"tri", CellShape::triangle},
                                                               {"quad", CellShape::quadrilateral},
                                                               {"tet", CellShape::tetrahedron},
                                                               {"hex", CellShape::hexahedron},
                                                               {"prism", Solid::prism},
                                                               {"pyr", Solid::pyramid}};

    Scanner in(text);
    while (in.peek().starts_with('#'))
      {
        in.skip_past("#");
        in.line();
      }
    const std::size_t n_nodes    = in.checked_count(in.integer());
    const std::size_t n_elements = in.checked_count(in.integer());
    in.line();

    RawMesh mesh;
    while (mesh.nodes.size() < n_nodes)
      {
        const Label label = in.integer();
        mesh.nodes.emplace_back(label, Point{in.real(), in.real(), in.real()});
      }
    while (mesh.elements.size() < n_elements)
      {
        const Label       label    = in.integer();
        const Label       material = in.integer();
        const std::string name     = fold(in.word());
        if (!shapes.contains(name))
          refuse_element_type(label, excerpt(name));
        const ElementType &type = element_type(shapes.at(name));
        std::vector<Label> nodes(type.nodes.size());
        std::ranges::generate(nodes, [&] { return in.integer(); });
        if (type.solid == Solid::pyramid) // the apex comes first
          std::rotate(nodes.begin(), nodes.begin() + 1, nodes.end());
        const std::size_t element = mesh.add_element(type, label, nodes);
        if (material >= 0)
          mesh.numbered_set(type.dimension(), material).elements.push_back(element);
      }
    return mesh;
  }
} // namespace lobatto::internal
