// Cells and boundary faces at their quadrature points.
#pragma once

#include <lobatto/problem/field.h>

#include "discretisation.h"

namespace lobatto::internal::fekete
{
  class BatchGeometry
  {
  public:
    explicit BatchGeometry(const Discretisation &given);

    /// Finds the Jacobians of the batch.
    void
    visit(std::size_t batch);

    const DistributedTriangles::Cell &
    cell(const std::size_t lane) const
    {
      return cells[std::min(lane, cells.size() - 1)];
    }

    /// Fills blocks of values, one value a location, with the data of a region.
    using RegionFunction =
      std::function<void(unsigned int region, const Locations &, std::span<double>)>;

    /// Fills batched blocks of values at the quadrature points. The function sees only points of
    /// the region that it is asked about, since a formula need not be finite elsewhere.
    void
    evaluate(const RegionFunction &function, double time, std::span<double> values);

    /// Batched: ∂x/∂ξ, ∂y/∂ξ, ∂x/∂η and ∂y/∂η of the reference triangle, at each quadrature point
    /// if a cell is curved, and once otherwise.
    batched::Array jacobians;
    bool           curved = false;

  private:
    void
    map_straight_cells();

    const Discretisation                       &space;
    std::span<const DistributedTriangles::Cell> cells;
    bool                                        has_positions = false;
    std::array<batched::Array, 2>               positions;
    std::array<batched::Array, 2>               region_positions;
    batched::Array                              region_values;
    std::vector<Point>                          mapped;
    std::vector<Jacobian>                       mapped_jacobians;
  };

  /// Points along one face.
  class FaceGeometry
  {
  public:
    /// @param parameters From 0 at the face's first vertex to 1 at its last.
    FaceGeometry(const DistributedTriangles       &mesh,
                 const DistributedTriangles::Cell &cell,
                 unsigned int                      face,
                 std::span<const double>           parameters);

    Locations
    locations(double time) const;

    /// The field at the points times the weights of a rule and the length element.
    std::vector<double>
    weighted(const Field &field, double time, std::span<const double> weights) const;

  private:
    std::array<std::vector<double>, 2> positions;
    std::array<std::vector<double>, 2> normals;
    std::vector<double>                speeds;
  };
} // namespace lobatto::internal::fekete
