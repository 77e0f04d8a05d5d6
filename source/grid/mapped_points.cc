#include <lobatto/grid/mapped_points.h>

#include <numeric>

namespace lobatto::internal
{
  namespace
  {
    constexpr std::size_t lanes = simd::lanes<double>;

    /// Coordinates that differ by this share of the vertices' size differ by rounding alone.
    constexpr double coordinate_rounding = 2e-15;

    /// Sets `out[q] = origin + row · points[q]`.
    void
    map_coordinate(const double                 origin,
                   const Point                 &row,
                   const std::span<const Point> points,
                   double                      *out)
    {
      for (const Point &point : points)
        *out++ = origin + dot(row, point);
    }

    Point
    row_of(const Jacobian &jacobian, const unsigned int d)
    {
      return {jacobian.columns[0][d], jacobian.columns[1][d], jacobian.columns[2][d]};
    }

    void
    scatter(const std::span<const Point> points, const unsigned int dimension, Coordinates &arrays)
    {
      for (unsigned int d = 0; d < 3; ++d)
        {
          arrays[d].resize(d < dimension ? points.size() : 0);
          for (std::size_t i = 0; i < arrays[d].size(); ++i)
            arrays[d][i] = points[i][d];
        }
    }
  } // namespace

  void
  MappedPoints::reinit(const CellMaps                    &maps,
                       const std::span<const std::size_t> cell_indices,
                       const ReferencePoints             &rule_,
                       const unsigned int                 face_)
  {
    start(maps.dimension(), cell_indices, rule_, face_);
    map_cells(maps);
  }

  void
  MappedPoints::reinit(const CellMaps        &maps,
                       const std::size_t      first_cell,
                       const std::size_t      count,
                       const ReferencePoints &rule_,
                       const unsigned int     face_)
  {
    cells.resize(count);
    std::iota(cells.begin(), cells.end(), first_cell);
    reinit(maps, cells, rule_, face_);
  }

  void
  MappedPoints::start(const unsigned int                 dimension_,
                      const std::span<const std::size_t> cell_indices,
                      const ReferencePoints             &rule_,
                      const unsigned int                 face_)
  {
    LOBATTO_ASSERT(!cell_indices.empty());
    LOBATTO_ASSERT(layout == Layout::by_cell || cell_indices.size() <= lanes);
    if (cell_indices.data() != cells.data())
      cells.assign(cell_indices.begin(), cell_indices.end());
    dimension = dimension_;
    rule      = &rule_;
    face      = face_;
    n_points  = rule_.points.size();
    affine    = false;
    infos.resize(layout == Layout::interleaved ? lanes : cells.size());
    resize();
  }

  void
  MappedPoints::resize()
  {
    for (unsigned int d = 0; d < 3; ++d)
      {
        positions[d].resize(d < dimension ? size() : 0);
        normals[d].resize(d < dimension && face != interior_face ? size() : 0);
      }
    weights.resize(rule != nullptr && !rule->weights.empty() ? size() : 0);
  }

  void
  MappedPoints::map_cells(const CellMaps &maps)
  {
    const auto cell_in = [this](const std::size_t slot) {
      return cells[std::min(slot, cells.size() - 1)];
    };
    affine = face == interior_face;
    origins.resize(n_slots());
    // Shrinking the Jacobians for a batch that is not affine would cost as much as filling them.
    jacobians.resize(std::max(jacobians.size(), n_slots()));
    for (std::size_t slot = 0; slot < n_slots() && affine; ++slot)
      {
        AffineMap map;
        affine          = maps.affine_map(cell_in(slot), map);
        infos[slot]     = maps.info(cell_in(slot));
        origins[slot]   = map.origin;
        jacobians[slot] = map.jacobian;
      }
    if (affine)
      return map_affine_cells();

    point_buffer.resize(n_points);
    jacobian_buffer.resize(n_points);
    for (std::size_t slot = 0; slot < n_slots(); ++slot)
      {
        if (slot < cells.size())
          maps.map(cells[slot], rule->points, point_buffer, jacobian_buffer);
        if (face != interior_face)
          snap_to_face(maps, cell_in(slot));
        set_slot(slot, maps.info(cell_in(slot)), point_buffer, jacobian_buffer);
      }
  }

  void
  MappedPoints::map_affine_cells()
  {
    jacobians.resize(n_slots());
    std::span<const Point> reference = rule->points;
    if (inset != 0)
      {
        const Point centre = reference_cell(infos[0].shape).centre();
        point_buffer.resize(n_points);
        for (std::size_t q = 0; q < n_points; ++q)
          point_buffer[q] =
            reference[q] + (is_on_boundary(q) ? inset : 0) * (centre - reference[q]);
        reference = point_buffer;
      }
    const std::span<const double> reference_weights = rule->weights;

    if (layout == Layout::by_cell)
      {
        for (std::size_t slot = 0; slot < n_slots(); ++slot)
          {
            for (unsigned int d = 0; d < dimension; ++d)
              map_coordinate(origins[slot][d],
                             row_of(jacobians[slot], d),
                             reference,
                             positions[d].data() + slot * n_points);
            const double volume = std::abs(jacobians[slot].determinant());
            for (std::size_t q = 0; q < reference_weights.size(); ++q)
              weights[slot * n_points + q] = volume * reference_weights[q];
          }
        return;
      }

    for (unsigned int d = 0; d < dimension; ++d)
      {
        // The packs are row d of the Jacobians, and then coordinate d of the origins.
        std::array<double, 4 * lanes> terms;
        for (std::size_t lane = 0; lane < lanes; ++lane)
          for (std::size_t k = 0; k < 4; ++k)
            terms[k * lanes + lane] = k < 3 ? jacobians[lane].columns[k][d] : origins[lane][d];
        simd::run([&terms, reference, out = positions[d].data()](const auto isa) {
          const auto *term   = simd::packs(isa, terms.data());
          auto       *result = simd::packs(isa, out);
          for (const Point &point : reference)
            *result++ = term[3] + point[0] * term[0] + point[1] * term[1] + point[2] * term[2];
        });
      }
    std::array<double, lanes> volumes = {};
    for (std::size_t lane = 0; lane < cells.size(); ++lane)
      volumes[lane] = std::abs(jacobians[lane].determinant());
    simd::run([&volumes, reference_weights, out = weights.data()](const auto isa) {
      const auto volume = *simd::packs(isa, volumes.data());
      auto      *result = simd::packs(isa, out);
      for (const double weight : reference_weights)
        *result++ = weight * volume;
    });
  }

  // A coordinate that is constant along a face must be exact there, so that `y >= 1` holds.
  void
  MappedPoints::snap_to_face(const CellMaps &maps, const std::size_t cell)
  {
    const std::array<Point, 8>       vertices = maps.vertices(cell);
    const std::vector<unsigned int> &corners  = reference_cell(maps.info(cell).shape).faces[face];
    const double                     rounding =
      coordinate_rounding * (norm(vertices[corners.front()]) + norm(vertices[corners.back()]));
    for (const unsigned int corner : corners)
      for (Point &point : point_buffer)
        for (unsigned int d = 0; d < dimension; ++d)
          if (std::abs(point[d] - vertices[corner][d]) <= rounding)
            point[d] = vertices[corner][d];
  }

  void
  MappedPoints::set_slot(const std::size_t               slot,
                         const CellInfo                 &info,
                         const std::span<const Point>    mapped,
                         const std::span<const Jacobian> derivatives)
  {
    LOBATTO_ASSERT(!affine && mapped.size() == n_points && derivatives.size() == n_points);
    infos[slot] = info;
    if (n_points == 0)
      return;
    jacobians.resize(size());
    const std::size_t first  = index(slot, 0);
    const std::size_t stride = layout == Layout::by_cell ? 1 : n_slots();
    const double      used   = slot < cells.size() ? 1 : 0;
    for (unsigned int d = 0; d < dimension; ++d)
      for (std::size_t q = 0; q < n_points; ++q)
        positions[d][first + q * stride] = mapped[q][d];
    for (std::size_t q = 0; q < n_points; ++q)
      jacobians[first + q * stride] = derivatives[q];

    if (face == interior_face)
      for (std::size_t q = 0; q < rule->weights.size(); ++q)
        weights[first + q * stride] =
          used * rule->weights[q] * std::abs(derivatives[q].determinant());
    else
      {
        const Point &outward = reference_cell(info.shape).face_normals[face];
        for (std::size_t q = 0; q < n_points; ++q)
          {
            // A left-handed map turns the cofactors inward.
            const Point  normal = derivatives[q].apply_cofactor(outward);
            const double area   = norm(normal);
            const double scale =
              area > 0 ? std::copysign(1 / area, derivatives[q].determinant()) : 0;
            for (unsigned int d = 0; d < dimension; ++d)
              normals[d][first + q * stride] = scale * normal[d];
            if (!weights.empty())
              weights[first + q * stride] = used * rule->weights[q] * area;
          }
      }
    if (inset != 0)
      move_inward(slot, inset);
  }

  void
  MappedPoints::start_without_rule(const unsigned int dimension_,
                                   const CellInfo    &info,
                                   const std::size_t  count)
  {
    LOBATTO_ASSERT(layout == Layout::by_cell && inset == 0);
    dimension = dimension_;
    rule      = nullptr;
    face      = interior_face;
    n_points  = count;
    affine    = true;
    cells.assign(1, 0);
    infos.assign(1, info);
    jacobians.assign(1, Jacobian());
    resize();
  }

  void
  MappedPoints::assign(const unsigned int            dimension_,
                       const CellInfo               &info,
                       const std::span<const Point>  real_points,
                       const std::span<const double> real_weights,
                       const std::span<const Point>  real_normals)
  {
    start_without_rule(dimension_, info, real_points.size());
    scatter(real_points, dimension, positions);
    set_measure(real_weights, real_normals);
  }

  void
  MappedPoints::set_measure(const std::span<const double> real_weights,
                            const std::span<const Point>  real_normals)
  {
    LOBATTO_ASSERT(n_slots() == 1 && real_weights.size() == n_points);
    LOBATTO_ASSERT(real_normals.empty() || real_normals.size() == n_points);
    weights.assign(real_weights.begin(), real_weights.end());
    scatter(real_normals, dimension, normals);
  }

  void
  MappedPoints::extract(const MappedPoints &whole, const std::size_t slot)
  {
    LOBATTO_ASSERT(whole.rule != nullptr);
    layout = Layout::by_cell;
    inset  = whole.inset;
    start(whole.dimension,
          {&whole.cells[std::min(slot, whole.cells.size() - 1)], 1},
          *whole.rule,
          whole.face);
    infos[0] = whole.infos[slot];
    affine   = whole.affine;
    jacobians.resize(affine ? 1 : n_points);
    for (std::size_t q = 0; q < jacobians.size(); ++q)
      jacobians[q] = whole.jacobian(slot, q);
    const auto copy = [&](const simd::Vector<double> &from, simd::Vector<double> &to) {
      for (std::size_t q = 0; q < to.size(); ++q)
        to[q] = from[whole.index(slot, q)];
    };
    copy(whole.weights, weights);
    for (unsigned int d = 0; d < dimension; ++d)
      {
        copy(whole.positions[d], positions[d]);
        copy(whole.normals[d], normals[d]);
      }
  }

  MappedPoints
  MappedPoints::with_inset(const double share) const
  {
    MappedPoints result = *this;
    result.inset        = share;
    for (std::size_t slot = 0; slot < n_slots(); ++slot)
      result.move_inward(slot, share - inset);
    return result;
  }

  void
  MappedPoints::move_inward(const std::size_t slot, const double share)
  {
    for (std::size_t q = 0; q < n_points; ++q)
      if (is_on_boundary(q))
        {
          const Point direction = jacobian(slot, q).apply(toward_centre(q));
          for (unsigned int d = 0; d < dimension; ++d)
            positions[d][index(slot, q)] += share * direction[d];
        }
  }

  Point
  MappedPoints::toward_centre(const std::size_t q) const
  {
    const ReferenceCell &cell = reference_cell(infos[0].shape);
    return (face == interior_face
              ? cell.centre()
              : cell.point_on_face(face, reference_cell(cell.face_shape).centre())) -
           rule->points[q];
  }

  bool
  MappedPoints::is_on_boundary(const std::size_t q) const
  {
    LOBATTO_ASSERT(rule != nullptr && q < n_points);
    const CellShape shape      = infos[0].shape;
    const bool      is_simplex = shape == CellShape::triangle || shape == CellShape::tetrahedron;
    const Point    &point      = rule->points[q];
    const auto      vanishes   = [](const double x) { return std::abs(x) < coordinate_rounding; };

    unsigned int n_faces = is_simplex && vanishes(1 - point[0] - point[1] - point[2]) ? 1 : 0;
    for (unsigned int d = 0; d < dimension; ++d)
      n_faces += vanishes(point[d]) || (!is_simplex && vanishes(1 - point[d])) ? 1 : 0;
    return n_faces > (face == interior_face ? 0 : 1);
  }

  Locations
  MappedPoints::locations(const double time) const
  {
    Locations result{.time = time, .cells = rule != nullptr ? this : nullptr};
    for (unsigned int d = 0; d < dimension; ++d)
      {
        result.position[d] = positions[d].data();
        result.normal[d]   = normals[d].empty() ? nullptr : normals[d].data();
      }
    return result;
  }

  Point
  MappedPoints::position(const std::size_t i) const
  {
    LOBATTO_ASSERT(i < size());
    Point result;
    for (unsigned int d = 0; d < dimension; ++d)
      result[d] = positions[d][i];
    return result;
  }

  void
  apply_weights(const MappedPoints           &points,
                const std::span<const double> values,
                const std::span<double>       result)
  {
    LOBATTO_ASSERT(values.size() == points.weights.size() && result.size() == values.size());
    simd::run([weights = points.weights.data(), values, result] {
#pragma omp simd
      for (std::size_t i = 0; i < result.size(); ++i)
        result[i] = weights[i] * values[i];
    });
  }
} // namespace lobatto::internal
