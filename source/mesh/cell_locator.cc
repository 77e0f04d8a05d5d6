#include <lobatto/mesh/cell_locator.h>
#include <lobatto/mesh/locate.h>
#include <lobatto/problem/cell_inversion.h>

namespace lobatto
{
  namespace internal
  {
    namespace
    {
      /// The share of its diameter by which a polynomial cell may miss the true curve.
      constexpr double curve_error = 2e-3;

      /// Distances below this share of the coordinates are rounding errors.
      constexpr double rounding = 1e-14;
    } // namespace

    Reach
    Reach::of_typed_points(const BoundingBox &domain, const unsigned int dimension)
    {
      constexpr double four_digits        = 1e-4;
      constexpr double share_of_thickness = 1e-2;
      const Point      extent             = domain.extent();
      const double     thickness = *std::min_element(extent.begin(), extent.begin() + dimension);
      return {std::min(four_digits * domain.diameter(), share_of_thickness * thickness)};
    }

    CellHit
    invert_cell(const CellMaps &maps, const std::size_t cell, const Point &point)
    {
      const CellInfo             info     = maps.info(cell);
      const std::array<Point, 8> vertices = maps.vertices(cell);
      const auto map = [&](const Point &reference, Point &position, Jacobian &jacobian) {
        if (info.curved)
          maps.map(cell, {&reference, 1}, {&position, 1}, {&jacobian, 1});
        else
          map_straight_cell(info.shape, vertices, {&reference, 1}, {&position, 1}, {&jacobian, 1});
      };
      const CellInverse inverse = invert_cell_map(info.shape, map, point);
      const double      scale   = norm(point) + norm(vertices[0]) + norm(vertices[1]);
      return {cell, inverse.reference, inverse.distance > rounding * scale ? inverse.distance : 0};
    }

    CellLocator::CellLocator(const CellMaps              &maps_,
                             const Reach                 &reach,
                             const std::span<const Point> only_near)
      : maps(maps_)
    {
      std::vector<BoundingBox> boxes;
      for (const Point &point : only_near)
        if (std::isfinite(norm(point)))
          boxes.push_back({point, point});
      const BoxTree points(boxes);

      boxes.clear();
      for (std::size_t cell = 0, n = maps.n_cells(); cell < n; ++cell)
        {
          const BoundingBox box = maps.box(cell);
          const double      share =
            std::max(reach.share_of_cell, maps.info(cell).curved ? curve_error : 0);
          const double distance = std::max(reach.distance, share * box.diameter());
          if (only_near.empty() || !points.meeting(box.widened(distance)).empty())
            {
              entries.push_back({cell, distance});
              boxes.push_back(box.widened(distance));
            }
        }
      tree.emplace(boxes);
    }

    std::vector<CellHit>
    CellLocator::cells_near(const Point &point) const
    {
      std::vector<CellHit> hits;
      if (!std::isfinite(norm(point)))
        return hits;
      for (const std::size_t index : tree->meeting({point, point}))
        if (const CellHit hit = invert_cell(maps, entries[index].cell, point);
            hit.distance <= entries[index].reach)
          hits.push_back(hit);
      return hits;
    }

    std::optional<CellHit>
    CellLocator::nearest(const Point &point) const
    {
      const std::vector<CellHit> hits = cells_near(point);
      if (hits.empty())
        return {};
      return std::ranges::min(hits, {}, &CellHit::distance);
    }

    std::vector<std::size_t>
    CellLocator::cells_meeting(const BoundingBox &box) const
    {
      std::vector<std::size_t> cells = tree->meeting(box);
      for (std::size_t &index : cells)
        index = entries[index].cell;
      return cells;
    }
  } // namespace internal

  std::optional<CellPoint>
  locate(const CoarseMesh &mesh, const Point &point)
  {
    return locate_all(mesh, {&point, 1}).front();
  }

  std::vector<std::optional<CellPoint>>
  locate_all(const CoarseMesh &mesh, const std::span<const Point> points)
  {
    using namespace internal;
    std::vector<std::optional<CellPoint>> found(points.size());
    if (points.empty())
      return found;
    const CoarseMeshMaps maps(mesh);
    const CellLocator    locator(
      maps, Reach::of_typed_points(BoundingBox::of(mesh.vertices), mesh.dimension), points);
    for (std::size_t i = 0; i < points.size(); ++i)
      if (const std::optional<CellHit> hit = locator.nearest(points[i]))
        found[i] = {hit->cell, hit->reference};
    return found;
  }
} // namespace lobatto
