#include <lobatto/base/assertions.h>
#include <lobatto/numerics/reference_cell.h>

#include <algorithm>
#include <numeric>

#include "point_orbits.h"

namespace lobatto::internal
{
  const std::vector<std::vector<unsigned int>> &
  tetrahedron_entities()
  {
    static const auto entities = [] {
      std::vector<std::vector<unsigned int>> lists = {
        {0}, {1}, {2}, {3}, {0, 1}, {1, 2}, {2, 0}, {0, 3}, {1, 3}, {2, 3}};
      std::ranges::copy(reference_cell(CellShape::tetrahedron).faces, std::back_inserter(lists));
      lists.push_back({0, 1, 2, 3});
      return lists;
    }();
    return entities;
  }

  std::vector<NodeLabel>
  labels_within(const std::span<const unsigned int> vertices, const unsigned int degree)
  {
    LOBATTO_ASSERT(!vertices.empty() && degree > 0);
    std::vector<NodeLabel> labels;
    if (vertices.size() == 1)
      labels.emplace_back()[vertices[0]] = degree;
    else
      for (unsigned int last = 1; last < degree; ++last)
        for (const NodeLabel &rest :
             labels_within(vertices.first(vertices.size() - 1), degree - last))
          labels.emplace_back(rest)[vertices.back()] = last;
    return labels;
  }

  std::vector<NodeLabel>
  tetrahedron_labels(const unsigned int degree)
  {
    std::vector<NodeLabel> labels;
    for (const std::vector<unsigned int> &vertices : tetrahedron_entities())
      std::ranges::copy(labels_within(vertices, degree), std::back_inserter(labels));
    return labels;
  }

  NodeLabel
  orbit_of(NodeLabel label)
  {
    std::ranges::sort(label, std::greater<>());
    return label;
  }

  std::vector<NodeLabel>
  tetrahedron_orbits(const unsigned int degree)
  {
    std::vector<NodeLabel> orbits = tetrahedron_labels(degree);
    std::erase_if(orbits, [](const NodeLabel &label) { return label != orbit_of(label); });
    std::ranges::sort(orbits);
    return orbits;
  }

  Point
  lobatto_grid_point(const NodeLabel &label, const std::span<const double> lobatto)
  {
    LOBATTO_ASSERT(lobatto.size() == std::reduce(label.begin(), label.end()) + 1);
    // What the coordinates lack of 1 is shared among those that do not vanish.
    double lack = 1;
    for (const unsigned int count : label)
      lack -= lobatto[count];
    const double share = lack / static_cast<double>(4 - std::ranges::count(label, 0U));
    Point        point;
    for (std::size_t d = 0; d < 3; ++d)
      point[d] = label[d + 1] > 0 ? lobatto[label[d + 1]] + share : 0;
    return point;
  }
} // namespace lobatto::internal
