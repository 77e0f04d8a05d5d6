#include <lobatto/base/text.h>
#include <lobatto/numerics/bounding_box.h>

#include "file_nodes.h"

namespace lobatto::internal
{
  namespace
  {
    constexpr unsigned int none = interior_face;

    /// Labels up to this many times the number of nodes are small.
    constexpr std::size_t labels_per_node = 4;
  } // namespace

  FileNodes::FileNodes(const RawMesh                      &raw_mesh,
                       const std::span<const unsigned int> cells,
                       const unsigned int                  dimension)
    : raw(raw_mesh)
    , of_small_label(labels_per_node * raw.nodes.size(), none)
  {
    number_labels();
    resolve_elements();
    join_loose_cells(cells);
    if (dimension < 3)
      flatten(cells, dimension);
  }

  std::optional<unsigned int>
  FileNodes::find(const Label label) const
  {
    if (label >= 0 && label < std::ssize(of_small_label))
      return of_small_label[label] == none ? std::nullopt : std::optional(of_small_label[label]);
    const auto found = of_other_label.find(label);
    return found == of_other_label.end() ? std::nullopt : std::optional(found->second);
  }

  void
  FileNodes::number_labels()
  {
    points.reserve(raw.nodes.size());
    for (const auto &[label, point] : raw.nodes)
      {
        if (!(norm(point) < 1e50))
          refuse_file("node " + std::to_string(label) + " has coordinates out of range");
        unsigned int &node = label >= 0 && label < std::ssize(of_small_label)
                               ? of_small_label[label]
                               : of_other_label.try_emplace(label, none).first->second;
        if (node == none)
          {
            node = points.size();
            points.push_back(point);
          }
        else if (points[node] != point)
          refuse_file("node " + std::to_string(label) + " is defined twice");
      }
  }

  void
  FileNodes::resolve_elements()
  {
    element_nodes.resize(raw.element_nodes.size());
    for (const RawMesh::Element &element : raw.elements)
      for (std::size_t n = element.first; n < element.first + element.type->nodes.size(); ++n)
        {
          const std::optional<unsigned int> node = find(raw.element_nodes[n]);
          if (!node)
            refuse_file("element " + std::to_string(element.label) + " uses node " +
                        std::to_string(raw.element_nodes[n]) + ", which the file does not define");
          element_nodes[n] = *node;
        }
  }

  /// Files written for viewing often give every cell its own copy of each node.
  void
  FileNodes::join_loose_cells(const std::span<const unsigned int> cells)
  {
    std::vector<bool> used(points.size());
    for (const unsigned int e : cells)
      for (const unsigned int node : of_element(e))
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
  FileNodes::flatten(const std::span<const unsigned int> cells, const unsigned int dimension)
  {
    BoundingBox bounds;
    for (const unsigned int e : cells)
      for (const unsigned int node : of_element(e))
        bounds.include(points[node]);
    for (unsigned int d = dimension; d < 3; ++d)
      {
        if (bounds.upper[d] - bounds.lower[d] > 1e-7 * bounds.diameter())
          refuse_file(std::string(dimension == 2
                                    ? "the 2D mesh is non-planar, or not in a plane z = const: "
                                    : "the 1D mesh is not parallel to the x axis: ") +
                      "xyz"[d] + " runs from " + format_number(bounds.lower[d]) + " to " +
                      format_number(bounds.upper[d]));
        for (Point &point : points)
          point[d] = 0;
      }
  }
} // namespace lobatto::internal
