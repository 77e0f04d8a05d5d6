// The hierarchical basis of a simplex of any dimension (Karniadakis and Sherwin, Spectral/hp
// Element Methods, 2005). Let λ be the barycentric coordinates, and s_v = λ_0 + ... + λ_v. The
// collapsed coordinates are ξ_v = λ_v / s_v. Each function belongs to an *entity*, which is the
// vertex, edge, face or cell with the vertices v_0 < v_1 < ..., and is
//
//   λ_v0 · Π_k λ_vk s_vk^n_k P_nk^(α_k, 1)(2 ξ_vk - 1),    α_k = 2 Σ_{j<k} (n_j + 1) - 1.
//
// It vanishes on all faces that do not hold its entity, and is a function of this basis on those
// that do. It is also a product of one factor for each collapsed coordinate.
#pragma once

#include <lobatto/numerics/dense.h>
#include <lobatto/numerics/point.h>

#include <bit>
#include <compare>
#include <utility>

namespace lobatto::internal::simplices
{
  /// An entity of a simplex, as the set of its vertices with one bit for each.
  using Entity = unsigned int;

  /// The number of functions up to a degree on an entity of that dimension.
  unsigned int
  n_modes(unsigned int dimension, unsigned int degree);

  unsigned int
  dimension_of(Entity entity);

  /// Takes an entity of `whole`, seen as a simplex of its own, and returns it as one of the cell.
  Entity
  embed(Entity part, Entity whole);

  /// The functions of the interior come first. Those of the *skeleton* follow: the linear function
  /// of each vertex, and then the modes of the edges and faces. Each entity has its modes by rising
  /// degree, so those of a lower degree come first.
  class HierarchicalBasis
  {
  public:
    HierarchicalBasis(unsigned int dimension_, unsigned int degree_);

    /// (1 - ξ)^power, times ξ P_order(2ξ - 1) unless the order is negative.
    struct Factor
    {
      int power = 0;
      int order = -1;

      auto
      operator<=>(const Factor &) const = default;

      /// Returns the value and the derivative.
      std::array<double, 2>
      operator()(double xi) const;
    };

    Entity
    interior() const
    {
      return (2U << dimension) - 1;
    }

    unsigned int
    count(const Entity entity) const
    {
      return n_modes(dimension_of(entity), degree);
    }

    /// Entry (q, i) is function i at point q. With `gradients`, the derivatives along each axis
    /// follow below the values.
    Matrix
    tabulate(std::span<const Point> points, bool gradients = false) const;

    /// For each function of the basis of an entity, the function of this basis whose trace it is.
    std::vector<unsigned int>
    traces_on(Entity entity) const;

    unsigned int dimension;
    unsigned int degree;
    unsigned int size       = 0;
    unsigned int n_interior = 0;
    unsigned int n_skeleton = 0;

    /// All entities in the order of their functions, and the first function of each.
    std::vector<Entity>          entities;
    std::array<unsigned int, 16> first = {};

    /// For each function, its factors along ξ_1, ξ_2 and ξ_3.
    std::vector<std::array<Factor, 3>> factors;
  };
} // namespace lobatto::internal::simplices
