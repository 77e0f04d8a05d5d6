#include "groups.h"

namespace lobatto::internal
{
  namespace
  {
    constexpr unsigned int none = interior_face;

    using Indices = std::vector<unsigned int>;

    void
    sort_uniquely(Indices &items)
    {
      if (!std::ranges::is_sorted(items))
        std::ranges::sort(items);
      items.erase(std::unique(items.begin(), items.end()), items.end());
    }

    /// Turns the members of each group into parts, which are numbered in the order of their first
    /// items. Returns each item's part.
    Indices
    make_parts(const std::vector<Indices> &members, const std::size_t n_items, Tags &tags)
    {
      // Each group in turn splits the lists of groups that its members have so far.
      std::vector<Indices> lists(1);
      Indices              list_of_item(n_items);
      for (unsigned int g = 0; g < members.size(); ++g)
        {
          std::map<unsigned int, unsigned int> extended;
          for (const unsigned int item : members[g])
            {
              const auto [entry, is_new] = extended.try_emplace(list_of_item[item], lists.size());
              if (is_new)
                lists.emplace_back(Indices(lists[entry->first])).push_back(g);
              list_of_item[item] = entry->second;
            }
        }

      Indices part_of_list(lists.size(), none);
      for (unsigned int &entry : list_of_item)
        {
          if (part_of_list[entry] == none)
            {
              part_of_list[entry] = tags.parts.size();
              std::ranges::stable_sort(tags.parts.emplace_back(lists[entry]),
                                       {},
                                       [&](const unsigned int g) { return members[g].size(); });
            }
          entry = part_of_list[entry];
        }
      return list_of_item;
    }

    void
    tag_regions(CoarseMesh &mesh, const Origins &origins)
    {
      std::vector<Indices> members;
      for (const auto &[key, set] : origins.raw.sets)
        {
          Indices cells;
          for (const std::size_t e : set.elements)
            for (auto [c, end] = origins.cells_of_element[e]; c < end; ++c)
              cells.push_back(c);
          if (cells.empty())
            continue;
          sort_uniquely(cells);
          members.push_back(std::move(cells));
          mesh.regions.groups.push_back(set.group);
        }
      const Indices parts = make_parts(members, mesh.cells.size(), mesh.regions);
      for (std::size_t c = 0; c < parts.size(); ++c)
        mesh.cells[c].region = parts[c];
    }

    /// The sorted keys of the mesh's faces that the set lists as elements.
    std::vector<FaceKey>
    listed_faces(const RawMesh::Set &set,
                 const unsigned int  dimension,
                 const Origins      &origins,
                 const Topology     &topology)
    {
      std::vector<FaceKey> found;
      for (const std::size_t e : set.elements)
        if (origins.raw.elements[e].type->dimension() + 1 == dimension)
          {
            FaceKey key = {none, none, none, none};
            std::ranges::transform(origins.nodes.at_vertices(e), key.begin(), [&](unsigned int n) {
              return origins.vertex_of_node[n];
            });
            std::ranges::sort(key);
            if (topology.find(key))
              found.push_back(key);
            else if (key.back() != none)
              for (const Face &half : topology.triangles_within(key))
                found.push_back(half.key);
          }
      std::ranges::sort(found);
      found.erase(std::unique(found.begin(), found.end()), found.end());
      return found;
    }

    /// Indices into the boundary of the faces that have one of the keys.
    Indices
    on_boundary(const std::vector<FaceKey> &keys, const std::vector<Face> &boundary)
    {
      Indices found;
      for (const FaceKey &key : keys)
        if (const auto face = std::ranges::lower_bound(boundary, key, {}, &Face::key);
            face != boundary.end() && face->key == key)
          found.push_back(face - boundary.begin());
      return found;
    }

    /// Indices into the boundary of the faces that have all their vertices among the nodes of the
    /// set. For half a quadrilateral that takes all four.
    Indices
    covered_faces(const RawMesh::Set      &set,
                  const Origins           &origins,
                  const std::vector<Face> &boundary)
    {
      if (set.nodes.empty())
        return {};
      Indices vertices = {none};
      for (const Label label : set.nodes)
        if (const std::optional<unsigned int> node = origins.nodes.find(label))
          vertices.push_back(origins.vertex_of_node[*node]);
      sort_uniquely(vertices);
      const auto is_member = [&](unsigned int v) {
        return std::ranges::binary_search(vertices, v);
      };
      Indices found;
      for (unsigned int f = 0; f < boundary.size(); ++f)
        if (std::ranges::all_of(boundary[f].key, is_member) &&
            std::ranges::all_of(origins.whole_face(boundary[f]), is_member))
          found.push_back(f);
      return found;
    }

    void
    tag_boundaries(CoarseMesh &mesh, const Origins &origins, const Topology &topology)
    {
      const std::vector<Face> &boundary = topology.boundary;
      std::vector<Indices>     members;
      for (const auto &[key, set] : origins.raw.sets)
        {
          const std::vector<FaceKey> listed = listed_faces(set, mesh.dimension, origins, topology);
          Indices                    outer =
            listed.empty() ? covered_faces(set, origins, boundary) : on_boundary(listed, boundary);
          if (listed.size() > outer.size())
            mesh.notes.push_back("Faces of the group '" + set.group.label() +
                                 "' are interior, and take no boundary condition: " +
                                 std::to_string(listed.size() - outer.size()) + " of them.");
          if (!outer.empty())
            {
              members.push_back(std::move(outer));
              mesh.boundaries.groups.push_back(set.group);
            }
          else if (!listed.empty())
            mesh.boundaries.interior_groups.push_back(set.group);
        }
      const Indices parts = make_parts(members, boundary.size(), mesh.boundaries);
      for (std::size_t f = 0; f < parts.size(); ++f)
        mesh.cells[boundary[f].cell].boundaries[boundary[f].index] = parts[f];
    }
  } // namespace

  void
  tag_groups(CoarseMesh &mesh, const Origins &origins, const Topology &topology)
  {
    tag_regions(mesh, origins);
    tag_boundaries(mesh, origins, topology);
  }
} // namespace lobatto::internal
