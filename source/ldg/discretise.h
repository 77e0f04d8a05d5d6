// From a problem on a forest to tensor cells and their links.
#pragma once

#include <lobatto/ldg/options.h>

#include "cell_geometry.h"

namespace lobatto::ldg::internal
{
  /// The cells of a forest and the links between them, still without coefficients.
  LevelMesh
  connect_cells(const Forest &forest, std::shared_ptr<const Background> background, unsigned int n);

  class Discretiser
  {
  public:
    Discretiser(const Forest    &forest,
                const Problem   &problem,
                const Options   &its_options,
                const LevelMesh &its_mesh);

    /// Gives `cells[i]` the coefficients at `places[i]`. Does not communicate.
    void
    run(std::span<const CellPlace> places, std::span<Element *const> cells);

  private:
    /// The values of the coefficients at the points of a run; a single one for a constant.
    struct Values
    {
      std::vector<double> diffusion;
      std::vector<double> reaction;
      std::size_t         n_fields = 1;
      bool                constant = false;
    };

    Values
    evaluate(const Equation &equation, const Coordinates &points) const;

    void
    set_interior(Element         &cell,
                 const CellPlace &place,
                 const Values    &values,
                 std::size_t      first_point);

    void
    set_faces(Element &cell, const CellPlace &place);

    const LevelMesh               &mesh;
    const Options                 &options;
    CellGeometry                   geometry;
    std::vector<Equation>          equations;
    std::vector<BoundaryCondition> conditions;
  };

  /// Replaces the coefficients of a coarse level by those of the problem, but for the penalties on
  /// jumps, which every level inherits (thesis, 4.3.4). Collective.
  void
  rediscretise(LevelMesh     &mesh,
               const Forest  &forest,
               const Problem &problem,
               const Options &options);
} // namespace lobatto::ldg::internal
