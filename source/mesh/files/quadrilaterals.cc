#include <algorithm>

#include "quadrilaterals.h"

namespace lobatto::internal
{
  namespace
  {
    /// A number for each element, which is the same for just those that are in the same sets, and
    /// zero for those in none.
    std::vector<unsigned int>
    classify(const RawMesh &raw)
    {
      std::vector<unsigned int> classes(raw.elements.size());
      unsigned int              n_classes = 1;
      for (const auto &[key, set] : raw.sets)
        {
          const unsigned int                   first_new = n_classes;
          std::map<unsigned int, unsigned int> refined;
          for (const std::size_t e : set.elements)
            if (classes[e] < first_new)
              {
                const auto [entry, is_new] = refined.try_emplace(classes[e], n_classes);
                classes[e]                 = entry->second;
                n_classes += is_new ? 1 : 0;
              }
        }
      return classes;
    }
  } // namespace

  Quadrilaterals::Quadrilaterals(const RawMesh                      &raw_mesh,
                                 const FileNodes                    &file_nodes,
                                 const std::span<const unsigned int> cells)
    : raw(raw_mesh)
    , nodes(file_nodes)
  {
    const std::vector<unsigned int>           classes = classify(raw);
    std::vector<std::pair<Key, unsigned int>> sides;
    for (const unsigned int e : cells)
      for (const std::vector<unsigned int> &face : raw.elements[e].type->faces)
        if (face.size() == 4)
          sides.emplace_back(key_of(e, face), classes[e]);
    std::ranges::sort(sides);

    std::set<Key> listed;
    for (unsigned int e = 0; e < raw.elements.size(); ++e)
      if (raw.elements[e].type->shape == CellShape::quadrilateral && classes[e] != 0)
        listed.insert(key_of(e, raw.elements[e].type->vertex_nodes));
    for (std::size_t i = 1; i < sides.size(); ++i)
      if (sides[i] == sides[i - 1] && !listed.contains(sides[i].first))
        hidden.push_back(sides[i].first);
  }

  Straightenings
  Quadrilaterals::of_element(const unsigned int e) const
  {
    const auto    &faces  = raw.elements[e].type->faces;
    Straightenings result = {};
    for (std::size_t f = 0; f < faces.size(); ++f)
      if (faces[f].size() == 4)
        if (const Key key = key_of(e, faces[f]); !kept.contains(key))
          result[f] = std::ranges::binary_search(hidden, key) ? Straightening::even_if_warped
                                                              : Straightening::if_flat;
    return result;
  }

  bool
  Quadrilaterals::keep_faces_of(const std::span<const unsigned int> elements)
  {
    const std::size_t before = kept.size();
    for (const unsigned int e : elements)
      for (const std::vector<unsigned int> &face : raw.elements[e].type->faces)
        if (face.size() == 4)
          kept.insert(key_of(e, face));
    return kept.size() > before;
  }

  Quadrilaterals::Key
  Quadrilaterals::key_of(const unsigned int e, const std::span<const unsigned int> corners) const
  {
    Key key = {};
    std::ranges::transform(
      corners, key.begin(), [&](const unsigned int v) { return nodes.of_element(e)[v]; });
    std::ranges::sort(key);
    return key;
  }
} // namespace lobatto::internal
