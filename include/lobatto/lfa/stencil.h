// Seven-point stencils on the infinite lattice that regular refinement of a triangle makes. The
// node (i, j) lies i steps along the side from vertex 0 to vertex 1, and j along that to vertex 2.
#pragma once

#include <lobatto/numerics/dense.h>

#include <array>

namespace lobatto::lfa
{
  struct Node
  {
    int i = 0;
    int j = 0;

    bool
    operator==(const Node &) const = default;
  };

  constexpr Node
  operator+(const Node &a, const Node &b)
  {
    return {a.i + b.i, a.j + b.j};
  }

  constexpr Node
  operator*(const int factor, const Node &a)
  {
    return {factor * a.i, factor * a.j};
  }

  /// The centre, and then its neighbours counter-clockwise; those three apart are opposite.
  constexpr std::array<Node, 7> neighbours = {
    {{0, 0}, {1, 0}, {0, 1}, {-1, 1}, {-1, 0}, {0, -1}, {1, -1}}};

  /// A square block for each of `neighbours`, with a row for each component.
  using Stencil = std::array<Matrix, 7>;

  /// The system -a_k Δu_k + Σ_l c_kl u_l on one triangle.
  struct ReactionDiffusion
  {
    /// At vertices 0 and 1, in degrees.
    std::array<double, 2> angles = {60, 60};

    /// a, for each component.
    std::vector<double> diffusion = {1};

    /// c; zero if empty.
    Matrix reaction;

    /// The fine triangles' side from vertex 0 to vertex 1. It matters only beside a reaction.
    double mesh_size = 1;
  };

  /// The stencil of linear finite elements, with the consistent mass matrix.
  Stencil
  finite_element_stencil(const ReactionDiffusion &system);

  /// PᵀAP under linear interpolation P. For finite elements that is the stencil of the coarser
  /// mesh.
  Stencil
  coarsen(const Stencil &stencil);

  /// Returns the operator on the lattice turned so that j runs along the side opposite the vertex.
  Stencil
  turn(const Stencil &stencil, unsigned int vertex);
} // namespace lobatto::lfa
