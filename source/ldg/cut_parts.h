// The parts of one cell that level sets cut, as general elements (thesis, 4.4.4).
#pragma once

#include <lobatto/mesh/cut_quadrature.h>

#include "fine_mesh.h"

namespace lobatto::ldg::internal
{
  /// The box of the points. It is flat in the given direction and beyond the dimension, and has
  /// some thickness in all others.
  Box
  bounding_box(std::span<const Point> points,
               const Box             &cell,
               unsigned int           flat_direction = curved);

  /// The rule of a link, whose normals are the rule's times `sign`.
  Surface
  make_surface(const LevelMesh &mesh,
               const PointRule &rule,
               const Box       &box,
               double           sign,
               double           penalty);

  class PartBuilder
  {
  public:
    PartBuilder(const Forest    &forest,
                const Problem   &problem,
                const Options   &its_options,
                const LevelMesh &its_mesh,
                OperatorSummary &summary_);

    /// What one phase of a cell has become.
    struct Piece
    {
      Element                  element;
      std::shared_ptr<CutPart> part;
    };

    /// The piece in the phase of `place`, which must have volume.
    Piece
    operator()(const CellPlace &place, const CutQuadrature &rules) const;

    /// Lets the phase with the stronger diffusion give the trace, and the weaker the flux and the
    /// penalty, which keeps errors and iterations bounded at any ratio (Saye, Commun. Appl. Math.
    /// Comput. Sci. 14, 2019). The link's ends are the phases.
    Link
    join_phases(const CellPlace                &place,
                const PointRule                &interface,
                const std::array<CutPart *, 2> &parts) const;

    /// Whether a face of a cell is interior or periodic.
    bool
    has_neighbour(const CellPlace &place, unsigned int face) const;

    CutQuadratureGenerator generator;

  private:
    MappedPoints
    points_of(const CellPlace &place, const PointRule &rule) const;

    /// Returns the mean eigenvalue of the diffusion, averaged over the points.
    double
    add_volume(const CellPlace &place, const PointRule &rule, Element &element, BoxRule &to) const;

    /// Adds the terms of the boundary that the part has listed last.
    void
    add_boundary(const CellPlace &place,
                 const PointRule &rule,
                 unsigned int     boundary,
                 const CutPart   &part,
                 Element         &element,
                 BoxRule         &to) const;

    const LevelMesh &mesh;
    const Options   &options;
    CellGeometry     geometry;
    WeakForm         form;
    OperatorSummary &summary;
  };
} // namespace lobatto::ldg::internal
