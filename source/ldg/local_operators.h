// The energy of one element as explicit matrices. Its *local unknowns* are its own, followed by
// those of its *ports*: the traces that it receives. A tensor cell has a port for each low face,
// with values at the Gauss points. A general element has one for each link.
#pragma once

#include <lobatto/ldg/options.h>

#include "level_mesh.h"

namespace lobatto::ldg::internal
{
  /// How the trace of a tensor cell reaches the Gauss points of another: by interpolation to a
  /// smaller face, and by L2 projection on to a larger one.
  struct FaceMap
  {
    FaceMap() = default;

    FaceMap(const LevelMesh &mesh, const Link &link);

    /// The receiver's level less the donor's.
    int depth = 0;

    /// Where the smaller face lies in the larger one, in each of the donor's face coordinates.
    std::array<std::uint32_t, 2> offsets = {};

    FaceOrientation orientation;

    auto
    operator<=>(const FaceMap &) const = default;

    /// Acts along one of the donor's face coordinates; the two may swap afterward.
    Matrix
    factor(unsigned int n, unsigned int which) const;

    Matrix
    matrix(unsigned int n, unsigned int dimension) const;
  };

  /// From a tensor cell's unknowns to its values on a face.
  Matrix
  face_trace(const LevelMesh &mesh, unsigned int face);

  /// The number of values that pass along a link.
  unsigned int
  port_size(const LevelMesh &mesh, const Link &link);

  /// From the unknowns of a link's donor to what it adds to the receiver's port.
  Matrix
  port_trace(const LevelMesh &mesh, const Link &link);

  struct Triplet
  {
    std::uint32_t row    = 0;
    std::uint32_t column = 0;
    double        value  = 0;
  };

  /// The energy is ½ vᵀ (Gᵀ M G + T + R) v for the local unknowns v. Entries at one place add up.
  struct LocalOperators
  {
    std::vector<Triplet> gradient;
    std::vector<Triplet> mass;
    std::vector<Triplet> penalty;
    std::vector<Triplet> reaction;
  };

  LocalOperators
  tensor_operators(const LevelMesh &mesh, const Element &cell);

  /// Their sum, for a tensor cell.
  Matrix
  tensor_energy(const LevelMesh &mesh, const Element &cell);

  struct GeneralOperators
  {
    /// The links of the ports, in their order.
    GeneralOperators(const LevelMesh               &mesh,
                     const Element                 &element,
                     std::span<const std::uint32_t> links);

    Matrix gradient;
    Matrix penalty;
    Matrix reaction;

    /// The blocks of M: one for a scalar diffusion, or else one for each symmetric entry.
    std::vector<Matrix> masses;

    /// M G.
    Matrix flux;

    /// port_trace() of each port.
    std::vector<Matrix> traces;

    Matrix
    mass() const;

    Matrix
    energy() const;
  };
} // namespace lobatto::ldg::internal
