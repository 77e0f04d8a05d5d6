#include <lobatto/base/exchange.h>
#include <lobatto/grid/solution_copy.h>
#include <lobatto/grid/solution_sampling.h>

#include "collapsed_interpolant.h"

namespace lobatto::internal
{
  namespace
  {
    /// Two meshes of one curved domain differ by a small part of a cell, so a solution is continued
    /// linearly this far beyond its cells.
    constexpr Reach reach{.share_of_cell = 0.1};

    /// The numbers of nodes that are tried in turn for the map of a curved cell, and the error,
    /// relative to its diameter, that ends the search.
    constexpr std::array geometry_nodes = {3U, 5U, 8U, 12U, 17U};
    constexpr double     geometry_error = 1e-12;

    /// The distance from a level set is no polynomial, and needs at least this many nodes.
    constexpr unsigned int least_nodes_if_cut = 8;

    /// Two maps that agree to this share of a cell's size are the same. It is above the inset of
    /// nodal rules.
    constexpr double same_map = 1e-9;

    /// The derivatives of an interpolated map are less accurate than its values by this factor.
    constexpr double derivative_weight = 1e-3;

    /// The interpolants of the values and of the geometry, which keep their tables between calls.
    thread_local CollapsedInterpolant value_basis;
    thread_local CollapsedInterpolant geometry_basis;

    std::size_t
    n_values(const unsigned int n_nodes, const unsigned int dimension)
    {
      return std::size_t(n_nodes) * (dimension > 1 ? n_nodes : 1) * (dimension > 2 ? n_nodes : 1);
    }
  } // namespace

  /// Appends the cells of a solution to a copy.
  class SolutionCopy::Builder
  {
  public:
    Builder(const Solution &solution_, SolutionCopy &copy_)
      : solution(solution_)
      , maps(solution_)
      , copy(copy_)
    {
    }

    void
    append(const std::size_t index)
    {
      const SolutionCell   original = solution.cell(index);
      std::vector<double> &numbers  = copy.numbers;
      Cell                &cell     = copy.cells.emplace_back();
      cell.shape                    = original.shape;
      cell.is_cut                   = original.cut != nullptr;
      cell.n_nodes      = std::max(original.degree + 1, cell.is_cut ? least_nodes_if_cut : 1);
      cell.first_number = numbers.size();

      const std::array<Point, 8> all_corners = maps.vertices(index);
      const std::span corners(all_corners.data(), reference_cell(cell.shape).vertices.size());
      for (const Point &corner : corners)
        numbers.insert(numbers.end(), corner.begin(), corner.end());
      sample(index, cell.shape, cell.n_nodes, Sampled::values);
      numbers.insert(numbers.end(), samples.values.begin(), samples.values.end());
      for (std::size_t q = 0; cell.is_cut && q < samples.positions.size(); ++q)
        numbers.push_back(original.cut->distance(samples.positions[q]));
      if (original.curved)
        append_geometry(index, corners);
      cell.n_numbers = numbers.size() - cell.first_number;
    }

  private:
    void
    sample(const std::size_t index, const CellShape shape, const unsigned int n, const Sampled what)
    {
      CellEvaluator &evaluate = evaluators[{shape, n, what}];
      if (!evaluate)
        evaluate = solution.evaluator(shape, collapsed_product(shape, gauss(n)), what);
      evaluate(index, samples);
    }

    /// The vertices lie furthest from the nodes, so the error of the map is largest there.
    void
    append_geometry(const std::size_t index, const std::span<const Point> corners)
    {
      Cell             &cell  = copy.cells.back();
      const std::size_t start = copy.numbers.size();
      const double      tolerance =
        geometry_error * BoundingBox::of(corners).diameter() + 1e-14 * norm(corners[0]);
      std::vector<Point> mapped(corners.size());
      for (const unsigned int n : geometry_nodes)
        {
          sample(index, cell.shape, n, Sampled::geometry);
          cell.n_geometry_nodes = n;
          copy.numbers.resize(start);
          for (unsigned int d = 0; d < solution.dimension(); ++d)
            for (const Point &position : samples.positions)
              copy.numbers.push_back(position[d]);
          copy.map(index, reference_cell(cell.shape).vertices, mapped, {});
          if (std::ranges::equal(mapped, corners, [&](const Point &a, const Point &b) {
                return norm(a - b) <= tolerance;
              }))
            return;
        }
    }

    const Solution                                                       &solution;
    SolutionMaps                                                          maps;
    SolutionCopy                                                         &copy;
    std::map<std::tuple<CellShape, unsigned int, Sampled>, CellEvaluator> evaluators;
    Samples                                                               samples;
  };

  SolutionCopy::SolutionCopy(const Solution &solution)
    : space_dimension(solution.dimension())
    , communicator(solution.communicator())
    , n_owned(solution.n_cells())
    , sent(parallel::size(communicator))
  {
    Builder builder(solution, *this);
    cells.reserve(n_owned);
    for (std::size_t index = 0; index < n_owned; ++index)
      builder.append(index);
    locator.emplace(*this, reach);
  }

  void
  SolutionCopy::fetch(const std::span<const BoundingBox> boxes)
  {
    struct Request
    {
      BoundingBox  box;
      unsigned int rank = 0;
    };
    if (sent.size() == 1)
      return;
    const unsigned int   rank = parallel::rank(communicator);
    std::vector<Request> requests;
    for (const BoundingBox &box : boxes)
      requests.push_back({box, rank});

    std::vector<std::vector<Cell>>   outgoing_cells(sent.size());
    std::vector<std::vector<double>> outgoing_numbers(sent.size());
    for (const auto &[box, other] : parallel::all_gather(requests, communicator))
      if (other != rank)
        for (const std::size_t c : locator->cells_meeting(box))
          if (c < n_owned && sent[other].insert(c).second)
            {
              const double *first = &numbers[cells[c].first_number];
              outgoing_cells[other].push_back(cells[c]);
              outgoing_numbers[other].insert(
                outgoing_numbers[other].end(), first, first + cells[c].n_numbers);
            }
    const std::vector<Cell> arrived = parallel::all_to_all(std::move(outgoing_cells), communicator);
    const std::vector<double> arrived_numbers =
      parallel::all_to_all(std::move(outgoing_numbers), communicator);

    std::size_t next = numbers.size();
    for (const Cell &cell : arrived)
      {
        cells.emplace_back(cell).first_number = next;
        next += cell.n_numbers;
      }
    numbers.insert(numbers.end(), arrived_numbers.begin(), arrived_numbers.end());
    LOBATTO_ASSERT(next == numbers.size());
    if (!arrived.empty())
      locator.emplace(*this, reach);
  }

  std::optional<CellHit>
  SolutionCopy::find(const Point &point) const
  {
    // A cut cell is listed once for each phase, and the point belongs to the one that it is in.
    const auto remoteness = [this](const CellHit &hit) {
      const Cell &cell = cells[hit.cell];
      if (!cell.is_cut)
        return hit.distance;
      value_basis.reinit(cell.shape, cell.n_nodes, hit.reference, false);
      return std::max(hit.distance, value_basis(nodal_array(cell, 1)).value);
    };
    const std::vector<CellHit> hits = locator->cells_near(point);
    if (hits.empty())
      return {};
    return std::ranges::min(hits, {}, remoteness);
  }

  void
  SolutionCopy::evaluate(const Locations                  &locations,
                         const std::optional<unsigned int> derivative,
                         const std::span<double>           values) const
  {
    std::optional<std::size_t> hint;
    const MappedPoints        *points = locations.cells;
    if (points == nullptr || points->size() != values.size() || values.empty())
      {
        for (std::size_t i = 0; i < values.size(); ++i)
          {
            Point point;
            for (unsigned int d = 0; d < space_dimension; ++d)
              point[d] = locations.position[d] != nullptr ? locations.position[d][i] : 0;
            values[i] = evaluate_point(point, derivative, hint);
          }
        return;
      }

    // A point a little way into the slot's cell tells which of ours it may be.
    constexpr double  step   = 1e-2;
    const std::size_t middle = points->n_points / 2;
    const Point       inward =
      step * (reference_cell(points->infos[0].shape).centre() - points->rule->points[middle]);
    for (std::size_t slot = 0; slot < points->n_slots(); ++slot)
      {
        if (const std::optional<CellHit> hit = find(points->position(points->index(slot, middle)) +
                                                    points->jacobian(slot, middle).apply(inward)))
          hint = hit->cell;
        if (hint && evaluate_same_cell(*points, slot, *hint, derivative, values))
          continue;
        for (std::size_t q = 0; q < points->n_points; ++q)
          {
            const std::size_t          i     = points->index(slot, q);
            std::optional<std::size_t> first = hint;
            values[i] = evaluate_point(points->position(i), derivative, first);
          }
      }
  }

  bool
  SolutionCopy::evaluate_same_cell(const MappedPoints               &points,
                                   const std::size_t                 slot,
                                   const std::size_t                 cell,
                                   const std::optional<unsigned int> derivative,
                                   const std::span<double>           values) const
  {
    const Cell &entry = cells[cell];
    if (entry.shape != points.infos[slot].shape || entry.is_cut)
      return false;
    // The maps are compared, with their derivatives, at a few points that are spread over the rule.
    const std::size_t n = points.n_points;
    for (const std::size_t q : {std::size_t(0), n / 3, n / 2, n - 1})
      {
        Point    position;
        Jacobian jacobian;
        map(cell, {&points.rule->points[q], 1}, {&position, 1}, {&jacobian, 1});
        double size     = 0;
        double mismatch = norm(position - points.position(points.index(slot, q)));
        for (unsigned int d = 0; d < space_dimension; ++d)
          {
            size     = std::max(size, norm(jacobian.columns[d]));
            mismatch = std::max(mismatch,
                                derivative_weight *
                                  norm(jacobian.columns[d] - points.jacobian(slot, q).columns[d]));
          }
        if (mismatch > same_map * size + 1e-14 * norm(position))
          return false;
      }

    for (std::size_t q = 0; q < n; ++q)
      {
        value_basis.reinit(
          entry.shape, entry.n_nodes, points.rule->points[q], derivative.has_value());
        const CollapsedInterpolant::Sample sample = value_basis(nodal_array(entry, 0));
        values[points.index(slot, q)] =
          derivative ? points.jacobian(slot, q).gradient(sample.gradient)[*derivative]
                     : sample.value;
      }
    return true;
  }

  double
  SolutionCopy::evaluate_point(const Point                      &point,
                               const std::optional<unsigned int> derivative,
                               std::optional<std::size_t>       &hint) const
  {
    std::optional<CellHit> hit;
    if (hint && !cells[*hint].is_cut)
      hit = invert_cell(*this, *hint, point);
    if (!hit || hit->distance > 0)
      hit = find(point);
    if (!hit)
      return std::nan("");
    hint = hit->cell;

    const Cell &cell          = cells[hit->cell];
    const bool  with_gradient = derivative || hit->distance > 0;
    value_basis.reinit(cell.shape, cell.n_nodes, hit->reference, with_gradient);
    const CollapsedInterpolant::Sample sample = value_basis(nodal_array(cell, 0));
    if (!with_gradient)
      return sample.value;
    Point    nearest;
    Jacobian jacobian;
    map(hit->cell, {&hit->reference, 1}, {&nearest, 1}, {&jacobian, 1});
    const Point gradient = jacobian.gradient(sample.gradient);
    return derivative ? gradient[*derivative] : sample.value + dot(gradient, point - nearest);
  }

  const double *
  SolutionCopy::nodal_array(const Cell &cell, const unsigned int array) const
  {
    return numbers.data() + cell.first_number + 3 * reference_cell(cell.shape).vertices.size() +
           array * n_values(cell.n_nodes, space_dimension);
  }

  unsigned int
  SolutionCopy::dimension() const
  {
    return space_dimension;
  }

  std::size_t
  SolutionCopy::n_cells() const
  {
    return cells.size();
  }

  CellInfo
  SolutionCopy::info(const std::size_t cell) const
  {
    return {cells[cell].shape, cells[cell].n_geometry_nodes > 0};
  }

  void
  SolutionCopy::map(const std::size_t            cell,
                    const std::span<const Point> reference,
                    const std::span<Point>       positions,
                    const std::span<Jacobian>    jacobians) const
  {
    const Cell &entry = cells[cell];
    if (entry.n_geometry_nodes == 0)
      return map_straight_cell(entry.shape, vertices(cell), reference, positions, jacobians);
    const double     *coordinates = nodal_array(entry, entry.is_cut ? 2 : 1);
    const std::size_t size        = n_values(entry.n_geometry_nodes, space_dimension);
    for (std::size_t q = 0; q < reference.size(); ++q)
      {
        geometry_basis.reinit(
          entry.shape, entry.n_geometry_nodes, reference[q], !jacobians.empty());
        Jacobian jacobian;
        positions[q] = {};
        for (unsigned int d = 0; d < space_dimension; ++d)
          {
            const CollapsedInterpolant::Sample sample = geometry_basis(coordinates + d * size);
            positions[q][d]                           = sample.value;
            for (unsigned int e = 0; e < space_dimension; ++e)
              jacobian.columns[e][d] = sample.gradient[e];
          }
        if (!jacobians.empty())
          jacobians[q] = jacobian;
      }
  }

  std::array<Point, 8>
  SolutionCopy::vertices(const std::size_t cell) const
  {
    std::array<Point, 8> result;
    const double        *coordinates = &numbers[cells[cell].first_number];
    for (std::size_t v = 0; v < reference_cell(cells[cell].shape).vertices.size(); ++v)
      std::copy_n(coordinates + 3 * v, 3, result[v].begin());
    return result;
  }

  std::vector<BoundingBox>
  covering_boxes(const std::size_t n_cells, const std::function<BoundingBox(std::size_t)> &box_of)
  {
    // Every rank receives the boxes of all. Consecutive cells lie close together, so this many
    // follow the shape of a rank's share well enough.
    constexpr std::size_t    most_boxes = 256;
    std::vector<BoundingBox> boxes(std::min(n_cells, most_boxes));
    for (std::size_t cell = 0; cell < n_cells; ++cell)
      boxes[cell * boxes.size() / n_cells].merge(box_of(cell));
    return boxes;
  }
} // namespace lobatto::internal
