#include <lobatto/base/text.h>
#include <lobatto/problem/field.h>

#include <algorithm>
#include <unordered_map>

#include "../cells.h"
#include "topology.h"

namespace lobatto::internal
{
  namespace
  {
    constexpr unsigned int none = interior_face;

    /// Turns the members of each group, in increasing order, into parts. Returns each item's part.
    std::vector<unsigned int>
    make_parts(const std::vector<std::vector<unsigned int>> &members,
               const std::size_t                             n_items,
               Tags                                         &tags)
    {
      std::vector<std::vector<unsigned int>> groups_of(n_items);
      for (unsigned int g = 0; g < members.size(); ++g)
        for (const unsigned int item : members[g])
          groups_of[item].push_back(g);

      std::map<std::vector<unsigned int>, unsigned int> numbers;
      std::vector<unsigned int>                         parts;
      parts.reserve(n_items);
      for (const std::vector<unsigned int> &groups : groups_of)
        {
          const auto [entry, is_new] = numbers.try_emplace(groups, tags.parts.size());
          if (is_new)
            std::ranges::stable_sort(tags.parts.emplace_back(groups), {}, [&](unsigned int g) {
              return members[g].size();
            });
          parts.push_back(entry->second);
        }
      return parts;
    }

    void
    sort_uniquely(std::vector<unsigned int> &items)
    {
      std::ranges::sort(items);
      items.erase(std::unique(items.begin(), items.end()), items.end());
    }

    class Cleaner
    {
    public:
      Cleaner(const RawMesh &raw_mesh, const unsigned int dimension)
        : raw(raw_mesh)
      {
        mesh.dimension = dimension;
      }

      CoarseMesh
      run()
      {
        select_cells();
        resolve_nodes();
        join_loose_cells();
        flatten();
        find_bent_nodes();
        make_cells();
        const std::vector<Face> faces = connect_cells(mesh, labels);
        tag_regions();
        tag_boundaries(faces);
        return std::move(mesh);
      }

    private:
      void
      select_cells()
      {
        unsigned int highest = 0;
        for (std::size_t e = 0; e < raw.elements.size(); ++e)
          {
            highest = std::max(highest, raw.elements[e].type->dimension());
            if (raw.elements[e].type->dimension() == mesh.dimension)
              cell_elements.push_back(e);
          }
        if (highest == 0)
          refuse_file("the file holds no cells; is it truncated?");
        if (highest != mesh.dimension)
          refuse_file("the mesh is " + std::to_string(highest) +
                      "D, but Dimension = " + std::to_string(mesh.dimension) +
                      (highest < mesh.dimension
                         ? "; note that once there are physical groups, Gmsh saves only their cells"
                         : ""));
      }

      void
      resolve_nodes()
      {
        node_index.reserve(raw.nodes.size());
        for (const auto &[label, point] : raw.nodes)
          {
            if (!(norm(point) < 1e50))
              refuse_file("node " + std::to_string(label) + " has coordinates out of range");
            const auto [entry, is_new] = node_index.try_emplace(label, points.size());
            if (is_new)
              points.push_back(point);
            else if (points[entry->second] != point)
              refuse_file("node " + std::to_string(label) + " is defined twice");
          }
        for (const RawMesh::Element &element : raw.elements)
          for (std::size_t n = 0; n < element.type->nodes.size(); ++n)
            {
              const Label label = raw.element_nodes[element.first + n];
              const auto  found = node_index.find(label);
              if (found == node_index.end())
                refuse_file("element " + std::to_string(element.label) + " uses node " +
                            std::to_string(label) + ", which the file does not define");
              element_nodes.push_back(found->second);
            }
      }

      std::span<const unsigned int>
      nodes_of(const std::size_t e) const
      {
        return {&element_nodes[raw.elements[e].first], raw.elements[e].type->nodes.size()};
      }

      /// Files written for viewing often give every cell its own copy of each node.
      void
      join_loose_cells()
      {
        std::vector<bool> used(points.size());
        for (const std::size_t e : cell_elements)
          for (const unsigned int node : nodes_of(e))
            {
              if (used[node])
                return;
              used[node] = true;
            }
        const double grain = 1e-10 * BoundingBox::of(points).diameter();
        std::map<std::array<double, 3>, unsigned int> first_at;
        for (unsigned int &node : element_nodes)
          {
            std::array<double, 3> key = points[node];
            for (double &coordinate : key)
              coordinate = std::floor(coordinate / std::max(grain, 1e-200) + 0.382);
            node = first_at.try_emplace(key, node).first->second;
          }
      }

      void
      flatten()
      {
        BoundingBox bounds;
        for (const std::size_t e : cell_elements)
          for (const unsigned int node : nodes_of(e))
            bounds.include(points[node]);
        for (unsigned int d = mesh.dimension; d < 3; ++d)
          {
            if (bounds.upper[d] - bounds.lower[d] > 1e-7 * bounds.diameter())
              refuse_file(std::string(mesh.dimension == 2
                                        ? "the 2D mesh is non-planar, or not in a plane z = const: "
                                        : "the 1D mesh is not parallel to the x axis: ") +
                          "xyz"[d] + " runs from " + format_number(bounds.lower[d]) + " to " +
                          format_number(bounds.upper[d]));
            for (Point &point : points)
              point[d] = 0;
          }
      }

      std::vector<Point>
      corners(const std::size_t e) const
      {
        std::vector<Point> result;
        for (const unsigned int n : raw.elements[e].type->vertex_nodes)
          result.push_back(points[nodes_of(e)[n]]);
        return result;
      }

      /// Returns how far each node is from where it would be in a straight cell.
      std::vector<Point>
      displacements(const std::size_t e) const
      {
        const ElementType &type = *raw.elements[e].type;
        std::vector<Point> reference(type.nodes.size());
        std::vector<Point> result(type.nodes.size());
        for (std::size_t n = 0; n < result.size(); ++n)
          reference[n] = type.reference_point(n);
        map_straight_cell(type.shape, corners(e), reference, result, {});
        for (std::size_t n = 0; n < result.size(); ++n)
          result[n] = points[nodes_of(e)[n]] - result[n];
        return result;
      }

      /// Deciding node by node what is only rounding keeps neighbours in agreement.
      void
      find_bent_nodes()
      {
        is_bent.resize(points.size());
        for (const std::size_t e : cell_elements)
          if (raw.elements[e].type->order > 1)
            {
              const double             tolerance = 1e-8 * BoundingBox::of(corners(e)).diameter();
              const std::vector<Point> shifts    = displacements(e);
              for (std::size_t n = 0; n < shifts.size(); ++n)
                if (norm(shifts[n]) > tolerance)
                  is_bent[nodes_of(e)[n]] = true;
            }
      }

      std::shared_ptr<const CellMap>
      make_map(const std::size_t e) const
      {
        if (std::ranges::none_of(nodes_of(e), [&](unsigned int node) { return is_bent[node]; }))
          return nullptr;
        std::vector<Point> shifts = displacements(e);
        for (std::size_t n = 0; n < shifts.size(); ++n)
          if (!is_bent[nodes_of(e)[n]])
            shifts[n] = Point();
        return make_polynomial_map(*raw.elements[e].type, corners(e), shifts);
      }

      void
      make_cells()
      {
        vertex_of.assign(points.size(), none);
        cells_of.resize(raw.elements.size());
        std::map<std::array<unsigned int, 8>, std::size_t> first_with;
        for (const std::size_t e : cell_elements)
          {
            const ElementType &type = *raw.elements[e].type;
            CoarseMesh::Cell   cell{.shape = type.shape};
            cell.vertices.fill(none);
            for (std::size_t v = 0; v < type.vertex_nodes.size(); ++v)
              cell.vertices[v] = make_vertex(nodes_of(e)[type.vertex_nodes[v]]);
            std::array key = cell.vertices;
            std::ranges::sort(key);
            std::ranges::replace(cell.vertices, none, 0U);

            const auto [first, is_new] = first_with.try_emplace(key, e);
            cells_of[e]                = cells_of[first->second];
            if (!is_new)
              continue;
            cell.map          = make_map(e);
            cells_of[e].first = mesh.cells.size();
            if (!add_cell(cell) && !add_as_triangles(cell))
              refuse_file("element " + std::to_string(raw.elements[e].label) + " near " +
                          format_point(mesh.vertices[cell.vertices[0]], mesh.dimension) +
                          " is tangled or degenerate: its Jacobian vanishes or changes sign");
            cells_of[e].second = mesh.cells.size();
            labels.resize(mesh.cells.size(), raw.elements[e].label);
          }
        if (n_split > 0)
          mesh.notes.push_back("Quadrilaterals that are not convex became triangles: " +
                               std::to_string(n_split) + " of them.");
      }

      unsigned int
      make_vertex(const unsigned int node)
      {
        if (vertex_of[node] == none)
          {
            vertex_of[node] = mesh.vertices.size();
            mesh.vertices.push_back(points[node]);
          }
        return vertex_of[node];
      }

      /// Returns the orientation that the cell had, and leaves out one that has none.
      int
      add_oriented(const CoarseMesh::Cell &cell)
      {
        mesh.cells.push_back(cell);
        const int sign = orientation(mesh, mesh.cells.size() - 1);
        if (sign < 0)
          reverse(mesh.cells.back());
        if (sign == 0)
          mesh.cells.pop_back();
        return sign;
      }

      bool
      add_cell(const CoarseMesh::Cell &cell)
      {
        return add_oriented(cell) != 0;
      }

      /// Rescues a straight quadrilateral with a repeated vertex or a reflex angle.
      bool
      add_as_triangles(const CoarseMesh::Cell &cell)
      {
        if (cell.shape != CellShape::quadrilateral || cell.map)
          return false;
        const std::size_t size = mesh.cells.size();
        std::array ring = {cell.vertices[0], cell.vertices[1], cell.vertices[3], cell.vertices[2]};
        for (unsigned int turn = 0; turn < 4; ++turn)
          {
            const auto [a, b, c, d] = ring;
            const int sign          = add_oriented({.vertices = {a, b, c}});
            if (sign != 0 && (c == d || add_oriented({.vertices = {a, c, d}}) == sign))
              {
                ++n_split;
                return true;
              }
            mesh.cells.resize(size);
            ring = {b, c, d, a};
          }
        return false;
      }

      void
      tag_regions()
      {
        std::vector<std::vector<unsigned int>> members;
        for (const auto &[key, set] : raw.sets)
          {
            std::vector<unsigned int> cells;
            for (const std::size_t e : set.elements)
              for (unsigned int c = cells_of[e].first; c < cells_of[e].second; ++c)
                cells.push_back(c);
            if (cells.empty())
              continue;
            sort_uniquely(cells);
            members.push_back(std::move(cells));
            mesh.regions.groups.push_back(set.group);
          }
        const std::vector parts = make_parts(members, mesh.cells.size(), mesh.regions);
        for (std::size_t c = 0; c < parts.size(); ++c)
          mesh.cells[c].region = parts[c];
      }

      /// Indices into the sorted faces of those that the set lists as elements.
      std::vector<unsigned int>
      listed_faces(const RawMesh::Set &set, const std::vector<Face> &faces) const
      {
        std::vector<unsigned int> found;
        for (const std::size_t e : set.elements)
          if (const ElementType &type = *raw.elements[e].type;
              type.dimension() + 1 == mesh.dimension)
            {
              FaceKey key = {none, none, none, none};
              for (std::size_t v = 0; v < type.vertex_nodes.size(); ++v)
                key[v] = vertex_of[nodes_of(e)[v]];
              std::ranges::sort(key);
              const auto face = std::ranges::lower_bound(faces, key, {}, &Face::key);
              if (face != faces.end() && face->key == key)
                found.push_back(face - faces.begin());
            }
        sort_uniquely(found);
        return found;
      }

      /// Returns the faces that have all their vertices among the nodes of the set.
      std::vector<unsigned int>
      covered_faces(const RawMesh::Set &set, const std::vector<Face> &faces) const
      {
        std::vector<unsigned int> vertices = {none};
        for (const Label label : set.nodes)
          if (const auto node = node_index.find(label); node != node_index.end())
            vertices.push_back(vertex_of[node->second]);
        sort_uniquely(vertices);
        const auto is_member = [&](unsigned int v) {
          return std::ranges::binary_search(vertices, v);
        };
        std::vector<unsigned int> found;
        for (unsigned int f = 0; f < faces.size() && !set.nodes.empty(); ++f)
          if (std::ranges::all_of(faces[f].key, is_member))
            found.push_back(f);
        return found;
      }

      void
      tag_boundaries(const std::vector<Face> &faces)
      {
        std::vector<Face> boundary;
        std::ranges::copy_if(faces, std::back_inserter(boundary), [&](const Face &face) {
          return mesh.cells[face.cell].boundaries[face.index] != interior_face;
        });
        std::vector<std::vector<unsigned int>> members;
        for (const auto &[key, set] : raw.sets)
          {
            const std::size_t n_listed = listed_faces(set, faces).size();
            std::vector       outer =
              n_listed > 0 ? listed_faces(set, boundary) : covered_faces(set, boundary);
            if (n_listed > outer.size())
              mesh.notes.push_back("Faces of the group '" + set.group.label() +
                                   "' are interior, and take no boundary condition: " +
                                   std::to_string(n_listed - outer.size()) + " of them.");
            if (!outer.empty())
              {
                members.push_back(std::move(outer));
                mesh.boundaries.groups.push_back(set.group);
              }
            else if (n_listed > 0)
              mesh.boundaries.interior_groups.push_back(set.group);
          }
        const std::vector parts = make_parts(members, boundary.size(), mesh.boundaries);
        for (std::size_t f = 0; f < parts.size(); ++f)
          mesh.cells[boundary[f].cell].boundaries[boundary[f].index] = parts[f];
      }

      const RawMesh &raw;
      CoarseMesh     mesh;

      /// By node.
      std::vector<Point>        points;
      std::vector<bool>         is_bent;
      std::vector<unsigned int> vertex_of;

      std::unordered_map<Label, unsigned int> node_index;
      std::vector<unsigned int>               element_nodes;
      std::vector<std::size_t>                cell_elements;

      /// The range of cells that each element became, and the element that each cell came from.
      std::vector<std::pair<unsigned int, unsigned int>> cells_of;
      std::vector<Label>                                 labels;
      std::size_t                                        n_split = 0;
    };
  } // namespace

  CoarseMesh
  clean_up(const RawMesh &raw, const unsigned int dimension)
  {
    return Cleaner(raw, dimension).run();
  }
} // namespace lobatto::internal
