#include <lobatto/grid/reference_points.h>

#include <map>

#include "owned_cells.h"

namespace lobatto::internal::hps
{
  namespace
  {
    ReferencePoints
    along_side(const bool is_collapsed, const unsigned int side, const Rule1D &rule)
    {
      ReferencePoints result{.weights = rule.weights};
      for (const double t : rule.points)
        {
          const double r = side < 2 ? side : t;
          const double s = side < 2 ? t : side - 2;
          result.points.emplace_back(is_collapsed ? r * (1 - s) : r, s);
        }
      return result;
    }
  } // namespace

  const CellRules &
  CellRules::of(const CellShape shape, const unsigned int degree)
  {
    using Known = std::map<std::pair<CellShape, unsigned int>, CellRules>;
    static std::mutex                     guard;
    static Known                          known;
    thread_local const Known::value_type *last = nullptr;
    if (last == nullptr || last->first != std::pair(shape, degree))
      {
        const std::scoped_lock lock(guard);
        last = &*known.try_emplace({shape, degree}, shape, degree).first;
      }
    return last->second;
  }

  CellRules::CellRules(const CellShape shape, const unsigned int degree)
  {
    const Basis &basis = Basis::of_degree(degree);
    cell               = collapsed_product(shape, basis.rule);
    for (unsigned int side = 0; side < sides.size(); ++side)
      {
        sides[side]      = along_side(shape == CellShape::triangle, side, basis.rule);
        side_nodes[side] = along_side(shape == CellShape::triangle, side, {basis.lobatto_points});
      }
  }

  void
  OwnedCells::map_cell(const unsigned int     cell,
                       const ReferencePoints &rule,
                       MappedPoints          &points) const
  {
    LOBATTO_ASSERT(cell >= space.begin && cell < space.end);
    points.reinit(*this, cell - space.begin, 1, rule);
  }

  void
  OwnedCells::map_side(const unsigned int     cell,
                       const unsigned int     side,
                       const ReferencePoints &rule,
                       MappedPoints          &points) const
  {
    LOBATTO_ASSERT(cell >= space.begin && cell < space.end);
    points.reinit(*this, cell - space.begin, 1, rule, face_of(space.mesh.cells[cell], side));
  }

  unsigned int
  OwnedCells::dimension() const
  {
    return 2;
  }

  std::size_t
  OwnedCells::n_cells() const
  {
    return space.n_owned();
  }

  CellInfo
  OwnedCells::info(const std::size_t cell) const
  {
    return all.info(space.begin + cell);
  }

  void
  OwnedCells::map(const std::size_t            cell,
                  const std::span<const Point> reference,
                  const std::span<Point>       positions,
                  const std::span<Jacobian>    jacobians) const
  {
    all.map(space.begin + cell, reference, positions, jacobians);
  }

  std::array<Point, 8>
  OwnedCells::vertices(const std::size_t cell) const
  {
    return all.vertices(space.begin + cell);
  }
} // namespace lobatto::internal::hps
