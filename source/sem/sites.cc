#include <lobatto/base/errors.h>

#include <utility>

#include "sites.h"

namespace lobatto::internal::sem
{
  namespace
  {
    /// Above the noise in the vertices of mesh files. The errors on both sides of a face cancel.
    constexpr double hair = 4e-11;

    double
    largest_magnitude(const Array &values)
    {
      double largest = 0;
#pragma omp simd reduction(max : largest)
      for (std::size_t i = 0; i < values.size(); ++i) // NOLINT(modernize-loop-convert)
        largest = std::abs(values[i]) > largest ? std::abs(values[i]) : largest;
      return largest;
    }

    /// A corner of 180 degrees has a vanishing determinant. A tiny one in its place ties the two
    /// tangential derivatives together, which is right for a smooth solution.
    void
    keep_regular(Jacobian &jacobian, const Point &position, const unsigned int dimension)
    {
      double scale = 1;
      for (const Point &column : jacobian.columns)
        scale *= dot(column, column);
      const double     determinant = jacobian.determinant();
      constexpr double least       = 1e-7;
      if (determinant > 0 && determinant * determinant > least * least * scale)
        return;
      const Point normal = cross(jacobian.columns[1], jacobian.columns[2]);
      scale              = std::sqrt(scale);
      if (!(determinant > -1e-4 * scale && scale * norm(normal) > 0))
        throw InputError("Mesh",
                         "a cell is inverted or collapsed at " + format_point(position, dimension));
      jacobian.columns[0] =
        jacobian.columns[0] + ((least * scale - determinant) / dot(normal, normal)) * normal;
    }
  } // namespace

  void
  Sites::resize(const std::size_t n, const Basis &basis)
  {
    rim_weight = basis.rule.weights[0];
    weights.resize(n);
    values.resize(n);
    for (unsigned int d = 0; d < space.dimension; ++d)
      {
        positions[d].resize(n);
        shifted[d].resize(n);
        normals[d].clear();
      }
  }

  void
  Sites::visit(const Batch &batch)
  {
    const Basis &basis = *batch.basis;
    resize(batch.size(), basis);
    if (std::exchange(rim_of, &basis) != &basis)
      {
        on_rim.assign(batch.size(), 0.);
        for (const std::vector<unsigned int> &face : basis.face_nodes)
          for (const unsigned int q : face)
            std::fill_n(&on_rim[q * lanes], lanes, 1.);
      }
    const Point centre = reference_cell(hypercube(space.dimension)).centre();
    jacobians.resize(batch.affine ? lanes : batch.size());
    for (std::size_t lane = 0; lane < lanes; ++lane)
      space.map(batch.cell(lane), {&centre, 1}, {&centres[lane], 1}, {&jacobians[lane], 1});
    if (batch.affine)
      return visit_affine(batch);

    std::vector<Point>    points(basis.size);
    std::vector<Jacobian> derivatives(basis.size);
    for (std::size_t lane = 0; lane < lanes; ++lane)
      {
        const bool is_used = lane < batch.n_cells;
        if (is_used)
          space.map(batch.cell(lane), basis.nodes.points, points, derivatives);
        for (std::size_t q = 0, site = lane; q < basis.size; ++q, site += lanes)
          {
            keep_regular(derivatives[q], points[q], space.dimension);
            jacobians[site] = derivatives[q];
            weights[site]   = is_used ? basis.nodes.weights[q] * derivatives[q].determinant() : 0;
            for (unsigned int d = 0; d < space.dimension; ++d)
              positions[d][site] = points[q][d];
          }
      }
  }

  void
  Sites::visit_affine(const Batch &batch)
  {
    const ReferencePoints &nodes  = batch.basis->nodes;
    const Point            centre = reference_cell(hypercube(space.dimension)).centre();
    for (unsigned int d = 0; d < space.dimension; ++d)
      {
        std::array<std::array<double, lanes>, 4> terms = {};
        for (std::size_t lane = 0; lane < lanes; ++lane)
          {
            for (unsigned int e = 0; e < space.dimension; ++e)
              terms[e][lane] = jacobians[lane].columns[e][d];
            terms[3][lane] = centres[lane][d];
          }
        double *position = positions[d].data();
        for (const Point &node : nodes.points)
          {
            const Point offset = node - centre;
            for (std::size_t lane = 0; lane < lanes; ++lane)
              position[lane] = terms[3][lane] + offset[0] * terms[0][lane] +
                               offset[1] * terms[1][lane] + offset[2] * terms[2][lane];
            position += lanes;
          }
      }
    std::array<double, lanes> volumes = {};
    for (std::size_t lane = 0; lane < batch.n_cells; ++lane)
      volumes[lane] = jacobians[lane].determinant();
    for (std::size_t q = 0; q < nodes.weights.size(); ++q)
      for (std::size_t lane = 0; lane < lanes; ++lane)
        weights[q * lanes + lane] = nodes.weights[q] * volumes[lane];
  }

  void
  Sites::visit(const std::size_t cell, const unsigned int face)
  {
    const Basis                     &basis = *space.batch_of(cell).basis;
    const std::vector<unsigned int> &nodes = basis.face_nodes[face];
    const ReferenceCell             &shape = reference_cell(hypercube(space.dimension));
    resize(nodes.size(), basis);

    std::vector<Point> reference(nodes.size());
    std::ranges::transform(
      nodes, reference.begin(), [&](const unsigned int q) { return basis.nodes.points[q]; });
    reference.push_back(0.5 * (reference.front() + reference.back()));
    std::vector<Point> points(reference.size());
    jacobians.resize(reference.size());
    space.map(cell, reference, points, jacobians);
    centres.fill(points.back());
    rim_of = nullptr;
    on_rim.assign(nodes.size(), 0.);
    for (std::size_t i = 0; i < nodes.size(); ++i)
      {
        const Point area = jacobians[i].apply_cofactor(shape.face_normals[face]);
        weights[i]       = basis.nodes.weights[nodes[i]] / rim_weight * norm(area);
        for (unsigned int d = 0; d < space.dimension; ++d)
          {
            if (d != face / 2 && basis.index(nodes[i])[d] % basis.degree == 0)
              on_rim[i] = 1;
            positions[d][i] = points[i][d];
            normals[d].push_back(norm(area) > 0 ? area[d] / norm(area) : 0);
          }
      }
  }

  Locations
  Sites::moved(const double fraction, const double time)
  {
    Locations locations{.time = time};
    for (unsigned int d = 0; d < space.dimension; ++d)
      {
        std::array<double, lanes> centre = {};
        std::ranges::transform(centres, centre.begin(), [d](const Point &x) { return x[d]; });
        const double *from = positions[d].data();
        const double *rim  = on_rim.data();
        double       *to   = shifted[d].data();
        for (std::size_t first = 0; first < weights.size(); first += lanes)
          {
            const std::size_t n = std::min(weights.size() - first, lanes);
#pragma omp simd
            for (std::size_t i = first; i < first + n; ++i)
              to[i] = from[i] + fraction * rim[i] * (centre[i - first] - from[i]);
          }
        locations.position[d] = shifted[d].data();
        locations.normal[d]   = normals[d].empty() ? nullptr : normals[d].data();
      }
    return locations;
  }

  Locations
  Sites::inside(const double time)
  {
    return moved(hair, time);
  }

  const Array &
  Sites::sample(const Field &field, const double time)
  {
    field.evaluate(inside(time), values);
    const double usual = 100 * std::min({std::abs(values.front()),
                                         std::abs(values[(values.size() - 1) / 2]),
                                         std::abs(values.back())});
    if (largest_magnitude(values) <= usual)
      return values;

    Array nearby(values.size());
    Array further;
    field.evaluate(moved(1e4 * hair, time), nearby);
    for (std::size_t i = 0; i < values.size(); ++i)
      if (std::abs(values[i]) > std::max(usual, 2 * std::abs(nearby[i])))
        {
          if (further.empty())
            {
              // Where 1/sqrt(x) takes its mean over the length that the node stands for.
              further.resize(values.size());
              field.evaluate(moved(rim_weight / 2, time), further);
            }
          if (std::abs(nearby[i]) > std::abs(further[i]))
            values[i] = further[i];
        }
    return values;
  }

  const Array &
  Sites::interpolate(const Field &field, const double time)
  {
    field.evaluate_unchecked(moved(0, time), values);
    if (std::ranges::all_of(values, [](const double value) { return std::isfinite(value); }))
      return values;
    // Such as x log(x) at zero. A field without a limit there is refused.
    Array near(values.size());
    Array nearby(values.size());
    field.evaluate(inside(time), near);
    field.evaluate(moved(1e4 * hair, time), nearby);
    for (std::size_t i = 0; i < values.size(); ++i)
      if (!std::isfinite(values[i]) && std::abs(near[i]) > 1.1 * std::abs(nearby[i]))
        field.evaluate(moved(0, time), values);
    return values = near;
  }
} // namespace lobatto::internal::sem
