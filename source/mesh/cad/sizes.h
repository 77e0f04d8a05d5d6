// The sizes of cells that Gmsh is asked for. Lengths are in the model's coordinates.
#pragma once

#include "curved_mesh.h"

namespace lobatto::internal::cad
{
  /// For a model that says nothing about its mesh: few cells, which follow the curvature.
  void
  set_default_sizes();

  /// Asks for more cells on whatever is curved.
  void
  follow_curvature_closely();

  /// Replaces the sizes at points and the largest size. Refuses a size that is far too small.
  void
  set_target_size(double size, unsigned int dimension);

  /// While it lives, Gmsh makes smaller cells around some spots.
  class LocalRefinement
  {
  public:
    LocalRefinement();
    LocalRefinement(const LocalRefinement &) = delete;
    ~LocalRefinement();

    /// Asks for cells that are smaller than these, in their place.
    void
    add(const CurvedMesh &mesh, const std::vector<unsigned int> &cells);

  private:
    struct Spot
    {
      Point  centre;
      double radius = 0;
      double size   = 0;
    };

    double
    size_at(const Point &point) const;

    std::vector<Spot> spots;
  };
} // namespace lobatto::internal::cad
