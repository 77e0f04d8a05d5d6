// The binary form of Gmsh's format 2.2, which carries the mesh out of the sandbox.
#include "gmsh_model.h"

namespace lobatto::internal::cad
{
  namespace
  {
    template <typename Value>
    void
    append(std::string &bytes, const Value &value)
    {
      bytes.append(reinterpret_cast<const char *>(&value), sizeof(value));
    }

    std::string
    section(const std::string &name, const std::size_t count, const std::string &content)
    {
      return "$" + name + "\n" + std::to_string(count) + "\n" + content + "\n$End" + name + "\n";
    }

    std::string
    names_section(const GroupNames &names)
    {
      std::string text;
      for (const auto &[group, name] : names)
        text +=
          std::to_string(group.first) + " " + std::to_string(group.second) + " \"" + name + "\"\n";
      return section("PhysicalNames", names.size(), text);
    }

    class Writer
    {
    public:
      Writer(const CurvedMesh &curved_mesh, const double scale_)
        : mesh(curved_mesh)
        , scale(scale_)
        , vertex_labels(mesh.vertices.size())
      {
      }

      std::string
      write(const GroupNames &names)
      {
        for (const unsigned int dimension : {mesh.dimension - 1, mesh.dimension})
          {
            std::map<int, std::vector<int>> groups;
            for (const int tag : model_entities(dimension))
              groups[tag] = saved_groups(mesh.dimension, dimension, tag);
            for (const Element &element : mesh.elements[dimension])
              for (const int group : groups.at(element.tag))
                add_element(element, dimension == mesh.dimension && mesh.is_curved(element), group);
          }
        std::string header = "$MeshFormat\n2.2 1 8\n";
        append(header, std::int32_t(1));
        return header + "\n$EndMeshFormat\n" + names_section(names) +
               section("Nodes", n_nodes, nodes) + section("Elements", n_elements, elements);
      }

    private:
      /// Adds a node, unless the label is that of one already. Returns the label.
      std::int32_t
      add_node(std::int32_t &label, const Point &position)
      {
        if (label == 0)
          {
            label = ++n_nodes;
            append(nodes, label);
            append(nodes, scale * position);
          }
        return label;
      }

      void
      add_element(const Element &element, const bool is_curved, const int group)
      {
        std::vector<std::int32_t> labels;
        for (const unsigned int v : element.corners())
          labels.push_back(add_node(vertex_labels[v], mesh.vertices[v]));
        if (is_curved)
          add_inner_nodes(element, labels);

        // The header of a run of one element with one tag, and then that element.
        const int type =
          is_curved ? mesh.lagrange(element).gmsh_type : static_cast<int>(element.family);
        append(elements, std::array<std::int32_t, 5>{type, 1, 1, ++n_elements, group});
        for (const std::int32_t label : labels)
          append(elements, label);
      }

      void
      add_inner_nodes(const Element &element, std::vector<std::int32_t> &labels)
      {
        const std::vector<Point> positions = mesh.nodes(element);
        labels.resize(positions.size());
        for (const LagrangeCell::Entity &entity : mesh.lagrange(element).entities)
          for (const std::optional key = key_of(element, entity);
               const unsigned int  n : entity.nodes)
            labels[n] =
              add_node(key ? inner_labels[{*key, mesh.node_key(element, entity, n)}] : labels[n],
                       positions[n]);
      }

      const CurvedMesh &mesh;
      double            scale;
      std::string       nodes;
      std::string       elements;
      std::int32_t      n_nodes    = 0;
      std::int32_t      n_elements = 0;

      /// Zero until the node is written.
      std::vector<std::int32_t>                             vertex_labels;
      std::map<std::pair<EntityKey, NodeKey>, std::int32_t> inner_labels;
    };
  } // namespace

  std::string
  write_msh(const CurvedMesh &mesh, const double scale, const GroupNames &names)
  {
    return Writer(mesh, scale).write(names);
  }
} // namespace lobatto::internal::cad
