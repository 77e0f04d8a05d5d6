// From a problem on a forest to tensor cells and their links.
#pragma once

#include <lobatto/ldg/options.h>
#include <lobatto/physics/weak_form.h>

#include "cell_geometry.h"

namespace lobatto::ldg::internal
{
  /// The cells of a forest and the links between them, still without coefficients.
  LevelMesh
  connect_cells(const Forest &forest, std::shared_ptr<const Background> background, unsigned int n);

  /// Gives each chosen element i of the mesh the coefficients at `places[i]`. The summary may be
  /// null. Does not communicate.
  void
  discretise_cells(const Forest                &forest,
                   const WeakForm              &form,
                   const Options               &options,
                   std::span<const CellPlace>   places,
                   std::span<const std::size_t> chosen,
                   LevelMesh                   &mesh,
                   OperatorSummary             *summary);

  /// Replaces the coefficients of a coarse level by those of the problem, but for the penalties on
  /// jumps, which every level inherits (thesis, 4.3.4). Collective.
  void
  rediscretise(LevelMesh     &mesh,
               const Forest  &forest,
               const Problem &problem,
               const Options &options);
} // namespace lobatto::ldg::internal
