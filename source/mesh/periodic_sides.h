// The faces of a mesh's periodic boundaries, and the sets of them that might move as one.
#pragma once

#include <lobatto/problem/coarse_mesh.h>

namespace lobatto::internal
{
  /// The geometry is that of the straight face with the same corners.
  struct PeriodicFace
  {
    unsigned int cell   = 0;
    unsigned int number = 0;
    unsigned int part   = 0;

    /// Faces of one part that are connected by their vertices have the same number here.
    unsigned int component = 0;

    std::vector<unsigned int> vertices;
    Point                     centre;

    /// The outward normal, with the face's measure as its length.
    Point normal;

    /// The least distance between two corners; in 1D, the length of the cell.
    double width = 0;
  };

  struct PeriodicSide
  {
    /// Indices into the list of periodic faces, in increasing order.
    std::vector<unsigned int> faces;

    double measure = 0;
    Point  centre;

    /// The mean of the unit normal, which has length one if the side is flat.
    Point normal;
  };

  /// The faces of the flagged boundary parts, sorted by the skew_coordinate() of their centres.
  std::vector<PeriodicFace>
  find_periodic_faces(const CoarseMesh &mesh, const std::vector<bool> &periodic);

  PeriodicSide
  make_side(const std::vector<PeriodicFace> &faces, std::vector<unsigned int> members);

  /// A group may hold one side, several or a part of one. So this divides the faces in several
  /// ways, by group, direction, connection and sharp edges, and returns all the sets that result,
  /// largest first. They overlap.
  std::vector<PeriodicSide>
  find_possible_sides(const std::vector<PeriodicFace> &faces);
} // namespace lobatto::internal
