// The nodes of a batch of cells, or of one face, as the points of a quadrature rule.
//
// Nodes lie on the rims of cells, where a formula such as `if(x < 0.5, 1, 10)` belongs to neither
// side. There, fields are sampled a hair's breadth toward the centre.
#pragma once

#include <lobatto/problem/field.h>

#include <algorithm>

#include "space.h"

namespace lobatto::internal::sem
{
  class Sites
  {
  public:
    explicit Sites(const Space &given)
      : space(given)
    {
    }

    /// With `lanes` sites for each node.
    void
    visit(const Batch &batch);

    /// In the order of Basis::face_nodes.
    void
    visit(std::size_t cell, unsigned int face);

    /// Just inside. They last until the next call of a member.
    Locations
    inside(double time = 0);

    /// For integration. A field that soars toward a node is taken from further inside there.
    const Array &
    sample(const Field &field, double time = 0);

    /// For interpolation: at the nodes themselves, wherever the field is finite there.
    const Array &
    interpolate(const Field &field, double time);

    /// Of a batch.
    const Jacobian &
    jacobian(const std::size_t site) const
    {
      return jacobians[jacobians.size() == lanes ? site % lanes : site];
    }

    /// Real volumes or areas; zero in spare lanes.
    Array weights;

  private:
    void
    resize(std::size_t n, const Basis &basis);

    void
    visit_affine(const Batch &batch);

    /// With those on the rim that fraction of the way to the centre.
    Locations
    moved(double fraction, double time);

    const Space             &space;
    std::array<Array, 3>     positions;
    std::array<Array, 3>     normals;
    std::array<Array, 3>     shifted;
    std::array<Point, lanes> centres;
    std::vector<Jacobian>    jacobians;
    Array                    values;

    /// For each site, one if it lies on the rim of its cell or face, and else zero.
    Array        on_rim;
    const Basis *rim_of = nullptr;

    /// The weight of the first node of the 1D rule.
    double rim_weight = 0;
  };

  /// Calls `visit(cell, face, condition)` for the faces of this rank that have one of the types.
  template <typename Visit>
  void
  for_each_face(const Space                              &space,
                const std::vector<BoundaryCondition>     &conditions,
                const std::initializer_list<BoundaryType> types,
                const Visit                              &visit)
  {
    for (std::size_t cell = 0; cell < space.cells.size(); ++cell)
      for (unsigned int face = 0; face < 2 * space.dimension; ++face)
        if (const unsigned int part = space.boundary(cell, face);
            part != interior_face && std::ranges::count(types, conditions[part].type) > 0)
          visit(cell, face, conditions[part]);
  }
} // namespace lobatto::internal::sem
