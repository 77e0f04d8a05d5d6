#include <gmsh.h>

#include <algorithm>
#include <stdexcept>

#include "gmsh_model.h"

namespace lobatto::internal::cad
{
  namespace
  {
    void
    add_places_on_face(CurvedMesh &mesh, const int face)
    {
      for (const bool with_edges : {false, true})
        {
          std::vector<std::size_t> labels;
          std::vector<double>      coordinates;
          std::vector<double>      at;
          without_exceptions(
            [&] { gmsh::model::mesh::getNodes(labels, coordinates, at, 2, face, with_edges); });
          for (std::size_t n = 0; n < labels.size() && at.size() == 2 * labels.size(); ++n)
            mesh.on_faces.try_emplace({face, labels[n]},
                                      PlaceOnFace{{at[2 * n], at[2 * n + 1]}, !with_edges});
        }
    }
  } // namespace

  std::vector<int>
  model_entities(const unsigned int dimension)
  {
    gmsh::vectorpair entities;
    gmsh::model::getEntities(entities, static_cast<int>(dimension));
    std::vector<int> tags;
    for (const auto &entity : entities)
      tags.push_back(entity.second);
    return tags;
  }

  double
  gmsh_option(const std::string &name)
  {
    double value = 0;
    gmsh::option::getNumber(name, value);
    return value;
  }

  void
  without_exceptions(const std::function<void()> &work)
  {
    const double on_error = gmsh_option("General.AbortOnError");
    gmsh::option::setNumber("General.AbortOnError", 0);
    work();
    gmsh::option::setNumber("General.AbortOnError", on_error);
  }

  GmshType
  describe_gmsh_type(const int code)
  {
    GmshType           type;
    std::string        name;
    std::array<int, 3> counts = {};

    // For prisms of high order Gmsh complains of a missing table, which we do not need.
    without_exceptions([&] {
      gmsh::model::mesh::getElementProperties(
        code, name, counts[0], type.order, counts[1], type.nodes, counts[2]);
    });
    return type;
  }

  bool
  may_be_curved(const unsigned int dimension, const int tag)
  {
    std::string type;
    gmsh::model::getType(static_cast<int>(dimension), tag, type);
    return type != "Line" && type != "Plane" && !type.starts_with("Discrete") &&
           !type.starts_with("Boundary layer");
  }

  std::optional<double>
  exact_measure(const unsigned int dimension, const int tag)
  {
    gmsh::vectorpair known;
    gmsh::model::occ::getEntities(known, static_cast<int>(dimension));
    if (std::ranges::count(known, tag, &std::pair<int, int>::second) == 0)
      return {};
    double measure = 0;
    gmsh::model::occ::getMass(static_cast<int>(dimension), tag, measure);
    return measure;
  }

  GroupNames
  physical_names()
  {
    gmsh::vectorpair groups;
    gmsh::model::getPhysicalGroups(groups);
    GroupNames names;
    for (const auto &group : groups)
      gmsh::model::getPhysicalName(group.first, group.second, names[group]);
    return names;
  }

  std::vector<Point>
  gmsh_nodes()
  {
    std::vector<std::size_t> labels;
    std::vector<double>      coordinates;
    std::vector<double>      parameters;
    gmsh::model::mesh::getNodes(labels, coordinates, parameters, -1, -1, false, false);
    std::vector<Point> nodes(labels.empty() ? 0 : std::ranges::max(labels) + 1);
    for (std::size_t n = 0; n < labels.size(); ++n)
      nodes[labels[n]] = {coordinates[3 * n], coordinates[3 * n + 1], coordinates[3 * n + 2]};
    return nodes;
  }

  void
  for_each_gmsh_element(const unsigned int dimension, const int tag, const ElementVisitor &visit)
  {
    std::vector<int>                      types;
    std::vector<std::vector<std::size_t>> labels;
    std::vector<std::vector<std::size_t>> nodes;
    gmsh::model::mesh::getElements(types, labels, nodes, static_cast<int>(dimension), tag);
    for (std::size_t t = 0; t < types.size(); ++t)
      for (std::size_t e = 0; e < labels[t].size(); ++e)
        {
          const std::size_t width = nodes[t].size() / labels[t].size();
          visit(types[t], std::span(nodes[t]).subspan(e * width, width));
        }
  }

  std::vector<int>
  saved_groups(const unsigned int mesh_dimension, const unsigned int dimension, const int tag)
  {
    std::vector<int> groups;
    gmsh::model::getPhysicalGroupsForEntity(static_cast<int>(dimension), tag, groups);
    if (!groups.empty() || dimension != mesh_dimension)
      return groups;
    gmsh::vectorpair regions;
    gmsh::model::getPhysicalGroups(regions, static_cast<int>(dimension));
    if (regions.empty() || gmsh_option("Mesh.SaveAll") != 0)
      groups.push_back(0);
    return groups;
  }

  CurvedMesh
  take_straight_mesh(const unsigned int dimension)
  {
    CurvedMesh mesh{.dimension = dimension, .vertices = gmsh_nodes()};
    for (unsigned int d = 0; d <= dimension; ++d)
      for (const int tag : model_entities(d))
        if (d < dimension || !saved_groups(dimension, d, tag).empty())
          for_each_gmsh_element(d, tag, [&](const int type, const auto nodes) {
            Element element{static_cast<Family>(type), tag};
            if (type > static_cast<int>(Family::pyramid) && element.family != Family::point)
              throw std::runtime_error("the mesh has elements of the unsupported type " +
                                       std::to_string(type));
            std::ranges::copy(nodes, element.vertices.begin());
            mesh.elements[d].push_back(element);
          });
    for (const int face : model_entities(2))
      if (dimension == 3 && may_be_curved(2, face))
        add_places_on_face(mesh, face);
    return mesh;
  }
} // namespace lobatto::internal::cad
