// The finest level, and how its elements cover the cells of the forest.
//
// Level sets cut cells into *parts*, one for each phase. A small part joins the element of a
// neighbour in its phase, on whichever rank (Saye, J. Comput. Phys. 344, 2017). Without level sets,
// cells, parts and elements are the same.
#pragma once

#include <lobatto/physics/weak_form.h>
#include <lobatto/problem/solution.h>

#include "agglomerate.h"
#include "cell_geometry.h"

namespace lobatto::ldg::internal
{
  /// What a part of a general element needs beyond its quadrature.
  struct CutPart
  {
    CutCell cell;

    /// Whether it is an uncut cell that a small part has joined.
    bool whole = false;

    /// The mean diffusion over the size of the cell.
    double conductance = 0;

    /// The penalty on each of `cell.boundaries` if it is a Dirichlet one, and on the interface.
    std::vector<double> penalties;
    double              interface_penalty = 0;

    /// Whether it receives the other phase's trace at the interface.
    bool receives = false;

    /// The box of its element's basis.
    Box box;
  };

  struct Part
  {
    /// Null in a tensor cell.
    std::shared_ptr<CutPart> cut;
  };

  /// It outlives the solver in its solutions.
  struct Parts
  {
    CellGeometry
    geometry(const CellGeometry::Frame frame) const
    {
      return {*forest, *background, places, frame};
    }

    std::shared_ptr<const Forest>     forest;
    std::shared_ptr<const Background> background;
    unsigned int                      n = 0;
    simd::Vector<Part>                list;
    std::vector<CellPlace>            places;
  };

  struct FineMesh
  {
    /// Adds what it sees of the operator to the summary. Collective.
    FineMesh(std::shared_ptr<const Forest> forest,
             const Problem                &problem,
             unsigned int                  degree,
             const Options                &options,
             OperatorSummary              &summary);

    /// Sends values of parts to the owners of their elements, or the other way. Collective.
    /// @param put Packs what belongs to one of `descent.parents`.
    void
    to_elements(const std::function<void(std::uint32_t, Buffer &)> &put,
                const std::function<void(std::uint32_t, Buffer &)> &get) const;

    void
    to_parts(const std::function<void(std::uint32_t, Buffer &)> &put,
             const std::function<void(std::uint32_t, Buffer &)> &get) const;

    LevelMesh              mesh;
    std::shared_ptr<Parts> parts;

    /// From the parts to the elements.
    ParentMap parent_map;

    /// For the user; the same on every rank.
    std::vector<std::string> notes;
  };

  /// Refuses a mesh that is not made of boxes with edges along the axes.
  std::vector<Box>
  tree_boxes(const CoarseMesh &mesh, const Geometry &geometry);

  [[noreturn]] void
  refuse_empty_domain();

  /// Fills the rest of a fine mesh whose `mesh` has the forest's cells, without coefficients.
  void
  cut_cells(FineMesh        &fine,
            const Problem   &problem,
            const Options   &options,
            OperatorSummary &summary);

  /// The element that each part joins. Collective.
  std::vector<Parent>
  choose_hosts(const LevelMesh &parts);

  /// For sharing a forest among ranks: about the work that each cell will cause.
  std::vector<unsigned int>
  cut_cell_weights(const Forest &forest, const Problem &problem);
} // namespace lobatto::ldg::internal
