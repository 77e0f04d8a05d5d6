// The mesh of an Abaqus input deck: *NODE, *ELEMENT, *NSET, *ELSET, *SURFACE and one *INSTANCE.
#include <lobatto/base/text.h>

#include <numbers>
#include <set>
#include <unordered_map>

#include "scanner.h"

namespace lobatto::internal
{
  namespace
  {
    /// From a name in lower case, such as `cps8r`; null if we do not support it.
    const ElementType *
    find_type(const std::string &name)
    {
      static const std::array<std::vector<std::string>, 4> families = {
        {{},
         {"t2d", "t3d", "dc1d", "r2d", "b2", "b3"},
         {"cps",
          "cpe",
          "cpeg",
          "cax",
          "cgax",
          "dc2d",
          "dcax",
          "ac2d",
          "acax",
          "m3d",
          "r3d",
          "sfm3d",
          "s",
          "ds",
          "stri"},
         {"c3d", "dc3d", "ac3d"}}};
      if (name == "mass" || name == "heatcap")
        return &element_type(CellShape::vertex);
      for (unsigned int dimension = 1; dimension <= 3; ++dimension)
        for (const std::string &prefix : families[dimension])
          {
            if (!name.starts_with(prefix))
              continue;
            auto n_nodes = std::strtoul(name.c_str() + prefix.size(), nullptr, 10);
            if (prefix[0] == 'b') // beams are named by their order
              n_nodes = n_nodes == 2 ? 3 : 2;
            for (const ElementShape shape : std::array<ElementShape, 5>{hypercube(dimension),
                                                                        CellShape::triangle,
                                                                        CellShape::tetrahedron,
                                                                        Solid::prism,
                                                                        Solid::pyramid})
              for (const ElementType *type : {&element_type(shape),
                                              &element_type(shape, 2, NodeOrder::vtk, true),
                                              &element_type(shape, 2, NodeOrder::vtk)})
                if (type->dimension() == dimension && type->nodes.size() == n_nodes && n_nodes < 27)
                  return type;
          }
      return nullptr;
    }

    /// The nodes of the faces S1, S2, ...
    std::vector<std::vector<unsigned int>>
    faces_of(const ElementType &type)
    {
      const CellShape shape = type.shape;
      if (type.solid == Solid::prism)
        return {{0, 1, 2}, {3, 5, 4}, {0, 3, 4, 1}, {1, 4, 5, 2}, {2, 5, 3, 0}};
      if (type.solid == Solid::pyramid)
        return {{0, 1, 2, 3}, {0, 4, 1}, {1, 4, 2}, {2, 4, 3}, {3, 4, 0}};
      if (shape == CellShape::triangle)
        return {{0, 1}, {1, 2}, {2, 0}};
      if (shape == CellShape::quadrilateral)
        return {{0, 1}, {1, 2}, {2, 3}, {3, 0}};
      if (shape == CellShape::tetrahedron)
        return {{0, 1, 2}, {0, 3, 1}, {1, 3, 2}, {2, 3, 0}};
      if (shape == CellShape::hexahedron)
        return {{0, 1, 2, 3}, {4, 7, 6, 5}, {0, 4, 5, 1}, {1, 5, 6, 2}, {2, 6, 7, 3}, {3, 7, 4, 0}};
      return {};
    }

    std::string
    unquoted(std::string text)
    {
      std::erase(text, '"');
      return std::string(trim(text));
    }

    class AbaqusReader
    {
    public:
      explicit AbaqusReader(const std::string_view text)
        : in(text)
      {
      }

      RawMesh
      read()
      {
        while (!in.at_end())
          if (const std::string_view line = in.line(); line.empty() || line.starts_with("**"))
            continue;
          else if (line.starts_with('*'))
            start_block(std::string(line.substr(1)));
          else
            read_data(line);
        start_block("end");
        if (open_blocks > 0)
          in.refuse("the file is truncated: a *PART or *ASSEMBLY has no end");
        place_instance();

        for (const auto &[name, labels] : node_sets)
          set_named(name).nodes.insert(set_named(name).nodes.end(), labels.begin(), labels.end());
        for (const auto &[name, labels] : element_sets)
          for (const Label label : labels)
            set_named(name).elements.push_back(element_at(label));
        for (const std::string &name : hidden)
          mesh.sets.erase({0, set_numbers[name]});
        return std::move(mesh);
      }

    private:
      using Sets = std::map<std::string, std::set<Label>>;

      void
      start_block(std::string line)
      {
        if (!pending.empty())
          in.refuse("element " + std::to_string(pending[0]) +
                    " lacks nodes; the file is truncated");
        while (line.ends_with(',') && !in.at_end() && !in.peek().starts_with('*') &&
               std::isalpha(static_cast<unsigned char>(in.peek()[0])) != 0)
          line += in.line();
        const std::vector<std::string> fields = split(line, ',');
        keyword                               = fields.empty() ? "" : fold(fields[0]);
        options.clear();
        for (const std::string &field : fields)
          {
            const std::size_t equals = std::min(field.find('='), field.size());
            options[fold(field.substr(0, equals))] =
              unquoted(field.substr(std::min(equals + 1, field.size())));
          }

        static const std::set<std::string> unsupported = {
          "include", "ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy"};
        if (unsupported.contains(keyword) ||
            ((keyword == "node" || keyword == "element") && options.contains("input")))
          in.refuse("*" + excerpt(line) + " is unsupported; write all nodes and elements out here");
        if ((keyword == "part" || keyword == "instance") && !seen.insert(keyword).second)
          in.refuse("more than one " + keyword + " is unsupported; merge them into one");
        open_blocks += keyword == "part" || keyword == "assembly" ? 1 : 0;
        open_blocks -= keyword == "end part" || keyword == "end assembly" ? 1 : 0;

        const std::string &name = options[keyword == "surface"       ? "name"
                                          : keyword.starts_with('n') ? "nset"
                                                                     : "elset"];
        set_name                = fold(name);
        if (!name.empty())
          set_named(name);
        if (options.contains("internal") && !name.empty())
          hidden.insert(set_name);
        element = keyword == "element" ? find_type(fold(options["type"])) : nullptr;
      }

      void
      read_data(const std::string_view line)
      {
        std::vector<std::string> fields = split(line, ',');
        while (!fields.empty() && fields.back().empty())
          fields.pop_back();
        if (fields.empty())
          return;
        if (keyword == "node")
          read_node(fields);
        else if (keyword == "element")
          read_element(fields);
        else if (keyword == "nset" || keyword == "elset")
          read_set(fields, keyword == "nset" ? node_sets : element_sets);
        else if (keyword == "surface")
          read_surface(fields);
        else if (keyword == "instance")
          for (const std::string &field : fields)
            placement.push_back(in.real(field));
      }

      void
      read_node(const std::vector<std::string> &fields)
      {
        Point point;
        for (std::size_t d = 1; d < std::min<std::size_t>(fields.size(), 4); ++d)
          point[d - 1] = fields[d].empty() ? 0 : in.real(fields[d]);
        mesh.nodes.emplace_back(in.integer(fields[0]), point);
        if (!set_name.empty())
          node_sets[set_name].insert(mesh.nodes.back().first);
      }

      /// An element may run over several lines.
      void
      read_element(const std::vector<std::string> &fields)
      {
        for (const std::string &field : fields)
          pending.push_back(in.integer(field));
        if (element == nullptr)
          refuse_element_type(pending[0], excerpt(options["type"]));
        if (pending.size() <= element->nodes.size())
          return;
        if (element->shape == CellShape::line && element->order == 2)
          std::swap(pending[2], pending[3]);
        element_index[pending[0]] =
          mesh.add_element(*element, pending[0], std::span(pending).subspan(1));
        if (!set_name.empty())
          element_sets[set_name].insert(pending[0]);
        pending.clear();
      }

      void
      read_set(const std::vector<std::string> &fields, Sets &sets)
      {
        if (!options.contains("generate"))
          {
            for (const std::string &field : fields)
              sets[set_name].merge(members(field, sets));
            return;
          }
        const Label first = in.integer(fields[0]);
        const Label last  = fields.size() > 1 ? in.integer(fields[1]) : -1;
        const Label step  = fields.size() > 2 ? in.integer(fields[2]) : 1;
        if (first < 0 || last < first || step < 1)
          in.refuse("GENERATE needs a first number, a last one and a positive step");

        // A range may span numbers that are not in use, however many.
        const auto add = [&](const Label label) {
          if (label >= first && label <= last && (label - first) % step == 0)
            sets[set_name].insert(label);
        };
        if (keyword == "nset")
          for (const auto &[label, point] : mesh.nodes)
            add(label);
        else
          for (const auto &[label, index] : element_index)
            add(label);
      }

      void
      read_surface(const std::vector<std::string> &fields)
      {
        const std::string kind = fold(options["type"]);
        if (kind == "node")
          return node_sets[set_name].merge(members(fields[0], node_sets));
        if (!kind.empty() && kind != "element")
          return;
        const std::size_t face =
          fields.size() > 1 && fields[1].size() == 2 ? fields[1][1] - '1' : std::string::npos;
        for (const Label label : members(fields[0], element_sets))
          {
            const RawMesh::Element cell  = mesh.elements[element_at(label)];
            const auto             faces = faces_of(*cell.type);
            const auto             all =
              std::span(mesh.element_nodes).subspan(cell.first, cell.type->nodes.size());
            if (face >= faces.size()) // all free faces
              {
                node_sets[set_name].insert(all.begin(), all.end());
                continue;
              }
            std::vector<Label> nodes;
            for (const unsigned int n : faces[face])
              nodes.push_back(all[n]);
            const ElementType &type =
              element_type(nodes.size() == 4 ? CellShape::quadrilateral
                                             : reference_cell(cell.type->shape).face_shape);
            set_named(set_name).elements.push_back(mesh.add_element(type, label, nodes));
          }
      }

      /// Resolves a number or the name of a set, either of which may follow an instance's name.
      std::set<Label>
      members(const std::string &field, const Sets &sets) const
      {
        const std::string name  = fold(unquoted(field));
        const std::string local = name.substr(name.rfind('.') + 1);
        for (const std::string &candidate : {name, local})
          if (sets.contains(candidate) && !parse_number(candidate))
            return sets.at(candidate);
        if (!parse_number(local))
          in.refuse("there is no set " + excerpt(field) + " before this line");
        return {in.integer(local)};
      }

      std::size_t
      element_at(const Label label) const
      {
        if (!element_index.contains(label))
          refuse_file("a set lists element " + std::to_string(label) + ", which is not defined");
        return element_index.at(label);
      }

      /// Sets of nodes, elements and faces with one name make one group.
      RawMesh::Set &
      set_named(const std::string &name)
      {
        const auto [entry, is_new] = set_numbers.try_emplace(fold(name), set_numbers.size());
        RawMesh::Set &set          = mesh.sets[{0, entry->second}];
        if (is_new)
          set.group.name = name;
        return set;
      }

      /// A translation, and then a rotation in degrees about the line through two points.
      void
      place_instance()
      {
        placement.resize(10);
        const auto point_at = [&](std::size_t i) {
          return Point(placement[i], placement[i + 1], placement[i + 2]);
        };
        const double angle = placement[9] * std::numbers::pi / 180;
        const Point  line  = point_at(6) - point_at(3);
        for (auto &[label, point] : mesh.nodes)
          {
            point = point + point_at(0);
            if (angle == 0)
              continue;
            const Point axis   = (1 / norm(line)) * line;
            const Point across = cross(axis, point - point_at(3));
            point = point + std::sin(angle) * across + (1 - std::cos(angle)) * cross(axis, across);
          }
      }

      Scanner in;
      RawMesh mesh;

      /// The keyword and the options of the current block.
      std::string                        keyword;
      std::map<std::string, std::string> options;
      std::string                        set_name;
      const ElementType                 *element = nullptr;
      std::vector<Label>                 pending;

      std::unordered_map<Label, std::size_t> element_index;
      Sets                                   node_sets;
      Sets                                   element_sets;
      std::map<std::string, Label>           set_numbers;
      std::set<std::string>                  hidden;
      std::set<std::string>                  seen;
      std::vector<double>                    placement;
      int                                    open_blocks = 0;
    };
  } // namespace

  RawMesh
  read_abaqus(const std::string_view text)
  {
    return AbaqusReader(text).read();
  }
} // namespace lobatto::internal
