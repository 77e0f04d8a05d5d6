#include <lobatto/mesh/cell_locator.h>

#define BOOST_ALLOW_DEPRECATED_HEADERS
#include <boost/geometry/algorithms/intersects.hpp>
#include <boost/geometry/geometries/box.hpp>
#include <boost/geometry/geometries/point.hpp>
#include <boost/geometry/index/rtree.hpp>
#include <boost/geometry/strategies/strategies.hpp>

namespace lobatto::internal
{
  namespace
  {
    namespace geometry = boost::geometry;

    using Corner = geometry::model::point<double, 3, geometry::cs::cartesian>;
    using Box    = geometry::model::box<Corner>;
    using Value  = std::pair<Box, std::size_t>;

    constexpr std::size_t children_per_node = 16;

    Box
    to_boost(const BoundingBox &box)
    {
      return {{box.lower[0], box.lower[1], box.lower[2]},
              {box.upper[0], box.upper[1], box.upper[2]}};
    }
  } // namespace

  struct BoxTree::Tree : geometry::index::rtree<Value, geometry::index::linear<children_per_node>>
  {
    using rtree::rtree;
  };

  BoxTree::BoxTree(const std::span<const BoundingBox> boxes)
  {
    std::vector<Value> values;
    values.reserve(boxes.size());
    for (const BoundingBox &box : boxes)
      values.emplace_back(to_boost(box), values.size());
    tree = std::make_shared<const Tree>(values.begin(), values.end());
  }

  std::vector<std::size_t>
  BoxTree::meeting(const BoundingBox &box) const
  {
    std::vector<Value> found;
    tree->query(geometry::index::intersects(to_boost(box)), std::back_inserter(found));
    std::vector<std::size_t> indices(found.size());
    std::ranges::transform(found, indices.begin(), &Value::second);
    std::ranges::sort(indices);
    return indices;
  }
} // namespace lobatto::internal
