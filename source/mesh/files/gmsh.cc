// Gmsh's MSH format, versions 2, 4.0 and 4.1, from the Gmsh reference manual. We parse it ourselves
// because libgmsh runs what it does not recognise as a script.
#include <lobatto/base/text.h>

#include <cstdint>

#include "scanner.h"

namespace lobatto::internal
{
  namespace
  {
    /// Null for types that we do not support.
    const ElementType *
    find_type(const Label code)
    {
      struct Family
      {
        ElementShape                       shape;
        bool                               serendipity;
        std::array<int, max_element_order> codes; ///< By order.
      };
      static constexpr std::array<Family, 14> families = {
        {{CellShape::vertex, false, {15}},
         {CellShape::line, false, {1, 8, 26, 27, 28, 62, 63, 64, 65, 66}},
         {CellShape::triangle, false, {2, 9, 21, 23, 25, 42, 43, 44, 45, 46}},
         {CellShape::triangle, true, {0, 0, 20, 22, 24, 52, 53, 54, 55, 56}},
         {CellShape::quadrilateral, false, {3, 10, 36, 37, 38, 47, 48, 49, 50, 51}},
         {CellShape::quadrilateral, true, {0, 16, 39, 40, 41, 57, 58, 59, 60, 61}},
         {CellShape::tetrahedron, false, {4, 11, 29, 30, 31, 71, 72, 73, 74, 75}},
         {CellShape::tetrahedron, true, {0, 0, 137, 32, 33, 79, 80, 81, 82, 83}},
         {CellShape::hexahedron, false, {5, 12, 92, 93, 94, 95, 96, 97, 98}},
         {CellShape::hexahedron, true, {0, 17, 99, 100, 101, 102, 103, 104, 105}},
         {Solid::prism, false, {6, 13, 90, 91, 106, 107, 108, 109, 110}},
         {Solid::prism, true, {0, 18, 111, 112, 113, 114, 115, 116, 117}},
         {Solid::pyramid, false, {7, 14, 118, 119, 120, 121, 122, 123, 124}},
         {Solid::pyramid, true, {0, 19, 125, 126, 127, 128, 129, 130, 131}}}};
      for (const Family &family : families)
        for (int order = 1; order <= max_element_order; ++order)
          if (code > 0 && family.codes[order - 1] == code)
            return &element_type(family.shape, order, NodeOrder::gmsh, family.serendipity);
      return nullptr;
    }

    class GmshReader
    {
    public:
      explicit GmshReader(const std::string_view content)
        : in(content)
      {
      }

      RawMesh
      read()
      {
        while (!in.at_end())
          {
            const std::string_view header = in.word();
            if (!header.starts_with('$'))
              in.refuse("expected a section such as $Nodes but found " + excerpt(header));
            in.line();
            const std::string end = "$End" + std::string(header.substr(1));
            if (read_section(fold(header.substr(1))))
              in.expect(end);
            else
              in.skip_past(end);
          }
        if (mesh.elements.empty())
          refuse_file("the file has no elements; it is truncated, or was saved before meshing");
        return std::move(mesh);
      }

    private:
      bool
      read_section(const std::string &name)
      {
        if (name == "meshformat")
          read_format();
        else if (name == "physicalnames")
          read_names();
        else if (name == "entities" || name == "partitionedentities")
          read_entities(name != "entities");
        else if (name == "nodes" || name == "parametricnodes")
          version < 4 ? read_node_list(name != "nodes") : read_node_blocks();
        else if (name == "elements")
          version < 4 ? read_element_list() : read_element_blocks();
        else
          return false;
        return true;
      }

      void
      read_format()
      {
        version = in.real();
        if (version < 2 || version >= 5)
          in.refuse("this version of Gmsh's format is not supported; save as version 2.2 or 4.1");
        is_binary  = in.integer() != 0;
        size_bytes = in.integer();
        in.line();
        if (is_binary)
          in.swap_bytes = in.binary<std::int32_t>() != 1;
      }

      void
      read_names()
      {
        for (std::size_t n = in.checked_count(in.integer()); n > 0; --n)
          {
            const Label      dimension = in.integer();
            const Label      number    = std::abs(in.integer());
            std::string_view name      = in.line();
            if (name.size() > 1 && name.front() == '"' && name.back() == '"')
              name = name.substr(1, name.size() - 2);
            mesh.numbered_set(dimension, number).group.name =
              normalise_text(std::string(trim(name)));
          }
      }

      void
      read_entities(const bool partitioned)
      {
        if (partitioned)
          {
            size();
            integers(2 * count());
          }
        const std::array counts = {count(), count(), count(), count()};
        for (Label dimension = 0; dimension < 4; ++dimension)
          for (std::size_t i = 0; i < counts[dimension]; ++i)
            {
              const Label tag              = integer();
              Label       parent_dimension = dimension;
              if (partitioned)
                {
                  parent_dimension = integers(2)[0];
                  integers(count());
                }
              skip_reals(dimension == 0 && version > 4 ? 3 : 6);
              const std::vector<Label> groups = integers(count());
              if (parent_dimension == dimension)
                entity_groups[{dimension, tag}] = groups;
              if (dimension > 0)
                integers(count());
            }
      }

      void
      read_node_list(const bool parametric)
      {
        for (std::size_t n = count_line(); n > 0; --n)
          {
            const Label label = integer();
            mesh.nodes.emplace_back(label, point());
            if (parametric)
              skip_reals(integers(2)[0] % 3);
          }
      }

      void
      read_element_list()
      {
        for (std::size_t left = count_line(); left > 0;)
          {
            // A binary file has a header for each run of like elements.
            Label             label  = is_binary ? 0 : integer();
            const Label       code   = integer();
            const std::size_t run    = is_binary ? in.checked_count(integer()) : 1;
            const std::size_t n_tags = in.checked_count(integer());
            if (run == 0 || run > left)
              in.refuse("the number of elements is wrong; the file is corrupt");
            for (std::size_t i = 0; i < run; ++i, --left)
              {
                if (is_binary)
                  label = integer();
                std::vector<Label> tags = integers(n_tags);
                tags.resize(1);
                read_element(code, label, tags);
              }
          }
      }

      void
      read_node_blocks()
      {
        for (std::size_t blocks = block_count(); blocks > 0; --blocks)
          {
            const Label       dimension  = entity().first;
            const bool        parametric = integer() != 0;
            const std::size_t n          = count();
            const std::size_t first      = mesh.nodes.size();
            for (std::size_t i = 0; i < n && version > 4; ++i)
              mesh.nodes.emplace_back(size(), Point());
            for (std::size_t i = 0; i < n; ++i)
              {
                if (version <= 4)
                  mesh.nodes.emplace_back(integer(), Point());
                mesh.nodes[first + i].second = point();
                skip_reals(parametric ? dimension % 3 : 0);
              }
          }
      }

      void
      read_element_blocks()
      {
        for (std::size_t blocks = block_count(); blocks > 0; --blocks)
          {
            const std::vector<Label> &groups = entity_groups[entity()];
            const Label               code   = integer();
            for (std::size_t n = count(); n > 0; --n)
              read_element(code, tag(), groups);
          }
      }

      void
      read_element(const Label code, const Label label, const std::vector<Label> &groups)
      {
        const ElementType *&type = types[code];
        if (type == nullptr && (type = find_type(code)) == nullptr)
          refuse_element_type(label, std::to_string(code));
        nodes.resize(type->nodes.size());
        std::ranges::generate(nodes, [this] { return tag(); });
        const std::size_t element = mesh.add_element(*type, label, nodes);
        for (const Label group : groups)
          if (group != 0)
            mesh.numbered_set(type->dimension(), std::abs(group)).elements.push_back(element);
      }

      /// Its dimension and tag.
      std::pair<Label, Label>
      entity()
      {
        const std::pair both{integer(), integer()};
        return version > 4 ? both : std::pair{both.second, both.first};
      }

      std::size_t
      block_count()
      {
        const std::size_t blocks = count();
        for (int totals = version > 4 ? 3 : 1; totals > 0; --totals)
          size();
        return blocks;
      }

      /// Written out even in a binary file.
      std::size_t
      count_line()
      {
        return in.checked_count(in.integer(in.line()));
      }

      Label
      integer()
      {
        return is_binary ? in.binary<std::int32_t>() : in.integer();
      }

      std::vector<Label>
      integers(std::size_t n)
      {
        std::vector<Label> values;
        for (; n > 0; --n)
          values.push_back(integer());
        return values;
      }

      Label
      size()
      {
        return is_binary && size_bytes == 8 ? in.binary<std::int64_t>() : integer();
      }

      std::size_t
      count()
      {
        return in.checked_count(size());
      }

      Label
      tag()
      {
        return version > 4 ? size() : integer();
      }

      Point
      point()
      {
        Point result;
        for (double &coordinate : result)
          coordinate = is_binary ? in.binary<double>() : in.real();
        return result;
      }

      void
      skip_reals(Label n)
      {
        for (; n > 0; --n)
          is_binary ? in.bytes(sizeof(double)) : in.word();
      }

      Scanner in;
      RawMesh mesh;
      double  version    = 2.2;
      bool    is_binary  = false;
      Label   size_bytes = 8;

      std::map<std::pair<Label, Label>, std::vector<Label>> entity_groups;

      /// The types met so far, by code, and room for the nodes of one element.
      std::map<Label, const ElementType *> types;
      std::vector<Label>                   nodes;
    };
  } // namespace

  RawMesh
  read_gmsh(const std::string_view content)
  {
    return GmshReader(content).read();
  }
} // namespace lobatto::internal
