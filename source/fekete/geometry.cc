#include <algorithm>

#include "geometry.h"

namespace lobatto::internal::fekete
{
  BatchGeometry::BatchGeometry(const Discretisation &given)
    : jacobians(4 * given.basis.quadrature.points.size() * lanes)
    , space(given)
    , mapped(given.basis.quadrature.points.size())
    , mapped_jacobians(mapped.size())
  {
    for (unsigned int d = 0; d < 2; ++d)
      {
        positions[d].resize(mapped.size() * lanes);
        region_positions[d].resize(mapped.size() * lanes);
      }
  }

  void
  BatchGeometry::visit(const std::size_t batch)
  {
    cells = space.cells(batch);
    curved =
      std::ranges::any_of(cells, [this](const auto &cell) { return space.mesh.is_curved(cell); });
    has_positions = curved;

    const std::size_t n = curved ? mapped.size() : 1;
    for (std::size_t lane = 0; lane < lanes; ++lane)
      {
        space.mesh.map(cell(lane),
                       std::span(space.basis.quadrature.points).first(n),
                       std::span(mapped).first(n),
                       std::span(mapped_jacobians).first(n));
        for (std::size_t q = 0; q < n; ++q)
          for (unsigned int d = 0; d < 2; ++d)
            {
              positions[d][q * lanes + lane]            = mapped[q][d];
              jacobians[(4 * q + d) * lanes + lane]     = mapped_jacobians[q].columns[0][d];
              jacobians[(4 * q + 2 + d) * lanes + lane] = mapped_jacobians[q].columns[1][d];
            }
      }
  }

  void
  BatchGeometry::map_straight_cells()
  {
    for (unsigned int d = 0; d < 2; ++d)
      {
        std::array<double, lanes> origins{};
        for (std::size_t lane = 0; lane < lanes; ++lane)
          origins[lane] = space.mesh.vertices[cell(lane).vertices[0]][d];
        simd::run([&](const auto isa) {
          const auto origin  = *simd::packs(isa, origins.data());
          const auto along_x = simd::packs(isa, jacobians.data())[d];
          const auto along_y = simd::packs(isa, jacobians.data())[2 + d];
          auto      *result  = simd::packs(isa, positions[d].data());
          for (const Point &point : space.basis.quadrature.points)
            *result++ = origin + point[0] * along_x + point[1] * along_y;
        });
      }
    has_positions = true;
  }

  void
  BatchGeometry::evaluate(const RegionFunction   &function,
                          const double            time,
                          const std::span<double> values)
  {
    if (!has_positions)
      map_straight_cells();
    std::array<unsigned int, lanes> regions{};
    for (std::size_t lane = 0; lane < lanes; ++lane)
      regions[lane] = space.mesh.region(cell(lane));
    if (std::ranges::count(regions, regions[0]) == lanes)
      {
        function(regions[0], {{positions[0].data(), positions[1].data()}, {}, time}, values);
        return;
      }

    region_values.resize(values.size());
    for (std::size_t first = 0; first < lanes; ++first)
      if (const unsigned int region = regions[first];
          std::find(regions.data(), &regions[first], region) == &regions[first])
        {
          for (unsigned int d = 0; d < 2; ++d)
            for (std::size_t i = 0; i < positions[d].size(); ++i)
              region_positions[d][i] =
                positions[d][regions[i % lanes] == region ? i : i - i % lanes + first];
          function(region,
                   {{region_positions[0].data(), region_positions[1].data()}, {}, time},
                   region_values);
          for (std::size_t i = 0; i < values.size(); ++i)
            if (regions[i % lanes] == region)
              values[i] = region_values[i];
        }
  }

  FaceGeometry::FaceGeometry(const DistributedTriangles       &mesh,
                             const DistributedTriangles::Cell &cell,
                             const unsigned int                face,
                             const std::span<const double>     parameters)
  {
    const ReferenceCell  &triangle = reference_cell(CellShape::triangle);
    std::vector<Point>    reference(parameters.size());
    std::vector<Point>    mapped(parameters.size());
    std::vector<Jacobian> jacobians(parameters.size());
    for (std::size_t q = 0; q < parameters.size(); ++q)
      reference[q] = triangle.point_on_face(face, Point(parameters[q]));
    mesh.map(cell, reference, mapped, jacobians);

    // From the face's own ends, a coordinate that is constant along it is exact: `y >= 1` holds.
    const Point &start = mesh.vertices[cell.vertices[face]];
    const Point &end   = mesh.vertices[cell.vertices[(face + 1) % 3]];
    for (std::size_t q = 0; q < parameters.size(); ++q)
      {
        const Point normal = jacobians[q].apply_cofactor(triangle.face_normals[face]);
        speeds.push_back(norm(normal));
        for (unsigned int d = 0; d < 2; ++d)
          {
            const double on_chord = std::lerp(start[d], end[d], parameters[q]);
            const bool   rounded =
              std::abs(on_chord - mapped[q][d]) <= 2e-15 * (norm(start) + norm(end));
            positions[d].push_back(rounded ? on_chord : mapped[q][d]);
            normals[d].push_back(normal[d] / speeds.back());
          }
      }
  }

  Locations
  FaceGeometry::locations(const double time) const
  {
    return {
      {positions[0].data(), positions[1].data()}, {normals[0].data(), normals[1].data()}, time};
  }

  std::vector<double>
  FaceGeometry::weighted(const Field                  &field,
                         const double                  time,
                         const std::span<const double> weights) const
  {
    std::vector<double> values(speeds.size());
    field.evaluate(locations(time), values);
    for (std::size_t q = 0; q < values.size(); ++q)
      values[q] *= weights[q] * speeds[q];
    return values;
  }
} // namespace lobatto::internal::fekete
